package codegen

import (
	"go/token"
	"slices"
	"strings"
	"unicode"
)

// goComment returns the lines of a comment, or "" if there is nothing to say.
func goComment(d doc) string {
	text := strings.Map(func(r rune) rune {
		if r == '\uFEFF' || r < ' ' && r != '\n' && r != '\t' {
			return -1 // no Go file may have some of these
		}
		return r
	}, d.String())
	if text == "" {
		return ""
	}
	return "// " + strings.ReplaceAll(text, "\n", "\n// ") + "\n"
}

var initialisms = []string{"API", "CSV", "HTML", "HTTP", "ID", "IP", "JSON", "RPC", "SQL", "URL", "UUID", "XML"}

// goWords joins the words of text, each starting with a capital: "by-user_id" and "byUserId" are "ByUserID".
func goWords(text string) string {
	var name, word []rune
	flush := func() {
		upper := strings.ToUpper(string(word))
		if slices.Contains(initialisms, upper) {
			word = []rune(upper)
		} else if len(word) > 0 {
			word[0] = unicode.ToUpper(word[0])
		}
		name = append(name, word...)
		word = nil
	}
	for _, r := range text {
		if !unicode.IsLower(r) && !unicode.IsDigit(r) {
			flush()
		}
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			word = append(word, r)
		}
	}
	flush()
	return string(name)
}

// vetted lists the method names whose signatures go vet insists on.
var vetted = []string{
	"GobDecode", "GobEncode", "MarshalJSON", "MarshalXML", "ReadByte", "ReadRune",
	"UnmarshalJSON", "UnmarshalXML", "UnreadByte", "UnreadRune", "WriteByte",
}

// goMember returns an exported name for a field or method.
func goMember(text string) string {
	name := goWords(text)
	if !token.IsExported(name) || slices.Contains(vetted, name) {
		return "X" + name
	}
	return name
}
