package vdl

import (
	"slices"

	"github.com/treerpc/treerpc/internal/describe/idl"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
)

// Generated clients leave two kinds of gap in an input, and the server reads both as empty:
//
//   - A field that the schema makes optional only to break a cycle may be missing.
//   - The Go client writes a nil slice or map as null, also inside another slice or map.

// gaps knows where inputs may have gaps. It holds the JSON of the empty value of each field that closes a cycle.
type gaps map[*schema.Field][]byte

// fillers holds what fills the gaps in the input of each procedure that can have any.
type fillers struct {
	byProcedure map[*engine.Procedure]engine.Rewrite
}

func newFillers(e *engine.Engine, closers map[*schema.Field]bool) *fillers {
	g := newGaps(closers)
	byProcedure := map[*engine.Procedure]engine.Rewrite{}
	for _, p := range e.Procedures() {
		if g.possibleIn(p.In) {
			byProcedure[p] = func(valid []byte, budget *schema.Checker) ([]byte, error) {
				if err := schema.CheckDepth(valid, e.MaxDepth); err != nil {
					return nil, err
				}
				return g.fill(valid, p.In, budget), nil
			}
		}
	}
	return &fillers{byProcedure: byProcedure}
}

func newGaps(closers map[*schema.Field]bool) gaps {
	g := gaps{}
	for f := range closers {
		empty, err := schema.Encoder{Unchecked: true}.Append(nil, f.Type, f.Type.New())
		if err == nil { // otherwise the type has no empty value, and the field stays required
			g[f] = empty
		}
	}
	return g
}

// possibleIn reports whether a value of t can have a gap.
func (g gaps) possibleIn(t *schema.Type) bool {
	possible := false
	t.Walk(func(inner *schema.Type, _ *schema.Field) {
		isContainer := inner.Elem != nil && inner.Base() == inner
		if isContainer && emptyElement(inner.Elem) != "" {
			possible = true
		}
		if slices.ContainsFunc(inner.Fields, func(f *schema.Field) bool { return g[f] != nil }) {
			possible = true
		}
	})
	return possible
}

// emptyElement returns the JSON that stands for a null element of type t, or "" if null stays as it is.
func emptyElement(t *schema.Type) string {
	switch {
	case t.Nullable():
		return ""
	case idl.OnWire(t).Kind == schema.Slice:
		return "[]"
	case idl.OnWire(t).Kind == schema.Map:
		return "{}"
	default:
		return ""
	}
}

// fill returns valid JSON, which is meant for t, with its gaps filled.
// It spends what it adds from the budget, and is of no use once that has run out.
func (g gaps) fill(valid []byte, t *schema.Type, budget *schema.Checker) []byte {
	f := filler{Cursor: cursor.At(valid), gaps: g, budget: budget, out: make([]byte, 0, len(valid))}
	f.value(t)
	return f.out
}

// A filler copies the JSON at its cursor, and fills the gaps. What doesn't fit the type is left to the decoder.
type filler struct {
	cursor.Cursor
	gaps   gaps
	budget *schema.Checker
	out    []byte
}

func (f *filler) value(t *schema.Type) {
	t = idl.OnWire(t)
	next := f.Peek()
	switch {
	case next == '[' && (t.Kind == schema.Slice || t.Kind == schema.Array):
		f.out = append(f.out, '[')
		f.Elements(func(int) { f.element(t.Elem) })
		f.out = cursor.CloseList(f.out, ']')
	case next == '{' && t.Kind == schema.Map:
		f.out = append(f.out, '{')
		f.Members(func(name string) {
			f.out = cursor.AppendName(f.out, name)
			f.element(t.Elem)
		})
		f.out = cursor.CloseList(f.out, '}')
	case next == '{' && t.Kind == schema.Struct:
		f.object(t)
	default:
		f.out = append(f.out, f.Take()...)
	}
}

func (f *filler) element(t *schema.Type) {
	if f.Peek() == 'n' && emptyElement(t) != "" {
		f.Take()
		f.out = append(f.out, emptyElement(t)...)
	} else {
		f.value(t)
	}
	f.out = append(f.out, ',')
}

func (f *filler) object(t *schema.Type) {
	var missing []*schema.Field
	for _, field := range t.Fields {
		if f.gaps[field] != nil {
			missing = append(missing, field)
		}
	}

	f.out = append(f.out, '{')
	f.Members(func(name string) {
		isNamed := func(field *schema.Field) bool { return field.Name == name }
		missing = slices.DeleteFunc(missing, isNamed)
		f.out = cursor.AppendName(f.out, name)
		if i := slices.IndexFunc(t.Fields, isNamed); i >= 0 {
			f.value(t.Fields[i].Type)
		} else {
			f.out = append(f.out, f.Take()...)
		}
		f.out = append(f.out, ',')
	})
	for _, field := range missing {
		if !f.budget.Spend(len(field.Name) + len(f.gaps[field])) {
			break
		}
		f.out = cursor.AppendName(f.out, field.Name)
		f.out = append(f.out, f.gaps[field]...)
		f.out = append(f.out, ',')
	}
	f.out = cursor.CloseList(f.out, '}')
}
