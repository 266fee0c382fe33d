package describe

import "strconv"

// A Scope holds names that must differ from each other, such as those of one file's declarations.
// The zero Scope is empty, and tells names apart by their exact spelling.
type Scope struct {
	// Fold, if set, maps names that count as the same to one spelling.
	Fold func(name string) string
	// Reserved, if set, reports the names that are taken from the start.
	Reserved func(name string) bool

	taken map[string]bool
}

// Has reports whether name is taken.
func (s *Scope) Has(name string) bool {
	return s.taken[s.key(name)] || s.Reserved != nil && s.Reserved(name)
}

// Claim takes a name and returns it. That is the wanted name if it is free,
// and otherwise that name with the lowest number from 2 up that makes it so.
func (s *Scope) Claim(wanted string) string {
	name := wanted
	for n := 2; s.Has(name); n++ {
		name = wanted + strconv.Itoa(n)
	}
	if s.taken == nil {
		s.taken = map[string]bool{}
	}
	s.taken[s.key(name)] = true
	return name
}

func (s *Scope) key(name string) string {
	if s.Fold == nil {
		return name
	}
	return s.Fold(name)
}
