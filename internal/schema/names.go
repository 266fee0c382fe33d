package schema

import (
	"unicode"
	"unicode/utf8"
)

// fold appends name without its letter case, '_' and '-', and if lenient without spaces.
func fold(dst, name []byte, lenient bool) []byte {
	for _, r := range string(name) {
		if r != '_' && r != '-' && (r != ' ' || !lenient) {
			dst = utf8.AppendRune(dst, unicode.ToLower(r))
		}
	}
	return dst
}

// Fold returns name without its letter case, '_' and '-'. Names that fold alike differ only in style.
func Fold(name string) string {
	return string(fold(nil, []byte(name), false))
}

// Alike reports whether a decoder in this mode takes member for some spelling of name.
func (m Mode) Alike(member []byte, name string) bool {
	return string(member) == name || string(fold(nil, member, m == Lenient)) == Fold(name)
}

// Uncapitalize puts a name's first word in lower case:
// "GreetAll" is "greetAll", "URLFor" is "urlFor" and "IDs" is "ids".
func Uncapitalize(name string) string {
	runes := []rune(name)
	end := 0
	for end < len(runes) && unicode.IsUpper(runes[end]) {
		end++
	}
	rest := runes[end:]
	if end > 1 && len(rest) > 0 && unicode.IsLower(rest[0]) && string(rest) != "s" {
		end-- // that capital starts the second word
	}
	for i := range end {
		runes[i] = unicode.ToLower(runes[i])
	}
	return string(runes)
}
