package services

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/treerpc/treerpc/internal/schema"
)

var plain = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9]*$`)

// Plain reports whether a name is an ASCII letter, then letters and digits.
func Plain(name string) bool { return plain.MatchString(name) }

// Camel returns name in camelCase. The two differ only in style, so they fold alike.
func Camel(name string) string { return schema.Uncapitalize(pascal(name)) }

// pascal keeps what describe.Pascal drops, such as '$', since a URL must still find the name.
func pascal(name string) string {
	var joined []rune
	for word := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '_' || r == '-' }) {
		start := len(joined)
		joined = append(joined, []rune(word)...)
		joined[start] = unicode.ToUpper(joined[start])
	}
	return string(joined)
}
