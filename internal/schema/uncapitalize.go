package schema

import "unicode"

// Uncapitalize puts a name's first word in lower case: "GreetAll" is "greetAll", "URLFor" is "urlFor" and "IDs" is "ids".
func Uncapitalize(name string) string {
	runes := []rune(name)
	end := 0
	for end < len(runes) && unicode.IsUpper(runes[end]) {
		end++
	}
	if rest := runes[end:]; end > 1 && len(rest) > 0 && unicode.IsLower(rest[0]) && string(rest) != "s" {
		end-- // that capital starts the second word
	}
	for i := range end {
		runes[i] = unicode.ToLower(runes[i])
	}
	return string(runes)
}
