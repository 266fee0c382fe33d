package describe

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// maxQualifiers is how many elements of a package's path may go in front of a type's name.
const maxQualifiers = 3

// assignNames gives each type the shortest of its spellings that no other type has.
func assignNames(types []*Named, reserved func(string) bool) {
	scope := Scope{Reserved: reserved}
	left := slices.Clone(types)
	slices.SortStableFunc(left, func(a, b *Named) int { return cmp.Compare(a.full, b.full) })
	for depth := range maxQualifiers + 1 {
		wanted := map[string]int{}
		for _, t := range left {
			wanted[spell(t.full, depth)]++
		}
		var clashing []*Named
		for _, t := range left {
			name := spell(t.full, depth)
			if wanted[name] > 1 || scope.Has(name) {
				clashing = append(clashing, t)
				continue
			}
			t.Name = scope.Claim(name)
		}
		left = clashing
	}
	for _, t := range left {
		t.Name = scope.Claim(spell(t.full, 0))
	}
}

// token matches the parts of a type's name as reflect writes it: a slice, a pointer, or a qualified name.
var token = regexp.MustCompile(`\[\d*\]|\*|[\pL\pN_./~%·-]+`)

// spell turns a type's full name into an identifier, with that many elements of each package's path.
func spell(full string, depth int) string {
	var name strings.Builder
	var suffixes []string
	for _, part := range token.FindAllString(full, -1) {
		switch part[0] {
		case '[':
			suffixes = append(suffixes, "List")
		case '*':
			suffixes = append(suffixes, "OrNull")
		default:
			part, _, _ = strings.Cut(part, "·") // the number of a type declared in a function
			dot := strings.LastIndexByte(part, '.')
			path := strings.Split(part[:max(dot, 0)], "/")
			for _, element := range path[max(len(path)-depth, 0):] {
				name.WriteString(Pascal(element))
			}
			name.WriteString(Pascal(part[dot+1:]))
			for _, suffix := range slices.Backward(suffixes) {
				name.WriteString(suffix)
			}
			suffixes = nil
		}
	}
	if text := name.String(); text != "" && unicode.IsLetter(rune(text[0])) {
		return text
	}
	return "Type" + name.String()
}

// Pascal joins the runs of ASCII letters and digits in text, each starting with a capital:
// "daily_stats" is "DailyStats".
func Pascal(text string) string {
	var name strings.Builder
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r)
	}) {
		name.WriteString(strings.ToUpper(word[:1]) + word[1:])
	}
	return name.String()
}
