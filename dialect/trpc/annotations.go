package trpc

import (
	"strings"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
)

// What holding annotations costs, in bytes. It counts against the input's decoded size,
// since a dozen bytes of an input may stand for each of these.
const (
	markCost  = 96  // an annotation, and its place in a list
	guideCost = 128 // a guide, and its entry in its parent's map
	mapCost   = 256 // a guide's map, with room for its first entries
)

// The kinds of annotation that change what the JSON means. The rest, such as Date and set, need no change.
const (
	kindUndefined = "undefined"
	kindBigInt    = "bigint"
	kindNumber    = "number" // -0, NaN or an infinity, as a string
	kindMap       = "map"
)

// An annotation is superjson's [KIND], [KIND, {PATH: annotation, …}] or {PATH: annotation, …}.
type annotation struct {
	kind  string
	marks []mark
}

// A mark is an annotation of the value at a path.
type mark struct {
	path string
	*annotation
}

// readAnnotation returns nil for one that changes nothing, and for whatever isn't one of the three forms.
func readAnnotation(c cursor.Cursor, budget *schema.Checker) *annotation {
	var kind string
	var marks []mark
	if c.Peek() == '[' {
		c.Elements(func(i int) {
			if i == 0 {
				kind = c.Text()
			} else {
				marks = readMarks(marks, c, budget)
			}
		})
	} else {
		marks = readMarks(nil, c, budget)
	}
	changesValue := kind == kindUndefined || kind == kindBigInt || kind == kindNumber || kind == kindMap
	if !changesValue && marks == nil {
		return nil
	}
	return &annotation{kind: kind, marks: marks}
}

func readMarks(marks []mark, c cursor.Cursor, budget *schema.Checker) []mark {
	if c.Peek() != '{' {
		c.Take()
		return marks
	}
	c.Members(func(path string) {
		a := readAnnotation(c, budget)
		if a != nil && budget.Spend(markCost) {
			marks = append(marks, mark{path: path, annotation: a})
		}
	})
	return marks
}

// A guide is what the annotations say of one value. Paths are taken apart only
// as far as the value really goes, so a long one that leads nowhere costs nothing.
type guide struct {
	kind    string
	pending []mark            // with paths that start here
	below   map[string]*guide // by member name or position
}

// unmarked is the guide of a value that no annotation reaches. It is never changed.
var unmarked = &guide{}

func (g *guide) add(a *annotation) {
	g.kind = a.kind
	g.pending = append(g.pending, a.marks...)
}

// leadsOn reports whether anything is said of what lies inside the value.
func (g *guide) leadsOn() bool { return g.pending != nil || g.below != nil }

func (g *guide) child(name string, budget *schema.Checker) *guide {
	if g.pending != nil {
		g.expand(budget)
	}
	if child := g.below[name]; child != nil {
		return child
	}
	return unmarked
}

// expand hands each pending mark to the guide one level down.
func (g *guide) expand(budget *schema.Checker) {
	pending := g.pending
	g.pending = nil
	if !budget.Spend(mapCost + len(pending)*guideCost) {
		return
	}
	g.below = map[string]*guide{}
	for _, m := range pending {
		name, rest, goesOn := cutSegment(m.path)
		child := g.below[name]
		if child == nil {
			child = &guide{}
			g.below[name] = child
		}
		if goesOn {
			child.pending = append(child.pending, mark{path: rest, annotation: m.annotation})
		} else {
			child.add(m.annotation)
		}
	}
}

var segmentUnescaper = strings.NewReplacer(`\\`, `\`, `\.`, `.`)

// cutSegment is strings.Cut at the first dot that isn't escaped. It unescapes the segment.
func cutSegment(path string) (segment, rest string, found bool) {
	for i := 0; i < len(path); i++ {
		switch path[i] {
		case '\\':
			i++
		case '.':
			return segmentUnescaper.Replace(path[:i]), path[i+1:], true
		}
	}
	return segmentUnescaper.Replace(path), "", false
}
