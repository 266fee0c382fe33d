package codegen

import (
	"iter"
	"strconv"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// children groups sorted procedures by the segment at depth of their paths. A group is a procedure or a branch.
func children(procedures []*engine.Procedure, depth int) iter.Seq2[string, []*engine.Procedure] {
	return func(yield func(string, []*engine.Procedure) bool) {
		for rest := procedures; len(rest) > 0; {
			name, n := rest[0].Segments[depth], 1
			for n < len(rest) && rest[n].Segments[depth] == name {
				n++
			}
			if !yield(name, rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// A scope holds the names that are taken.
type scope map[string]bool

// claim takes name, or failing that name with the lowest number that is free.
func (s scope) claim(name string) string {
	free := name
	for n := 2; s[free]; n++ {
		free = name + strconv.Itoa(n)
	}
	s[free] = true
	return free
}

// typeNames returns a scope in which the declared types have their names.
func (s *source) typeNames() scope {
	taken := scope{}
	for _, named := range s.Types {
		taken[named.Name] = true
	}
	return taken
}

// inputNames gives a second name to each type that goes both ways, and differs as an input.
func (s *source) inputNames(differs func(*schema.Type) bool) map[*describe.Named]string {
	names, taken := map[*describe.Named]string{}, s.typeNames()
	for _, named := range s.Types {
		if named.Input && named.Output && differs(named.Type) {
			names[named] = taken.claim(named.Name + "Input")
		}
	}
	return names
}

// unwrap returns t without the pointers and Optionals around it, and its declaration if it has one.
// It stops at a pointer type that has a declaration, since that contains itself.
func (s *source) unwrap(t *schema.Type) (*schema.Type, *describe.Named) {
	for (t.Kind == schema.Pointer || t.Kind == schema.Optional) && s.Named(t) == nil {
		t = t.Elem
	}
	return t, s.Named(t)
}
