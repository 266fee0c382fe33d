package codegen

import (
	"iter"

	"github.com/treerpc/treerpc/internal/engine"
)

// children groups sorted procedures by the segment at depth of their paths. A group is a procedure or a branch.
func children(procedures []*engine.Procedure, depth int) iter.Seq2[string, []*engine.Procedure] {
	return func(yield func(string, []*engine.Procedure) bool) {
		for rest := procedures; len(rest) > 0; {
			name := rest[0].Segments[depth]
			n := 1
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
