package explorer

import (
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// A shape is a type's label, with what there is to know of the types that the label names.
type shape struct {
	Label       string   `json:"label"`
	Definitions []string `json:"definitions"` // of named lists and maps, as "Thread = Comment[]"
	Keys        []string `json:"keys"`        // of a map whose keys are an enum
	// The rest describe the innermost element.
	Values []string    `json:"values"`
	Object *int        `json:"object"`
	Cases  []unionCase `json:"cases"`
}

type unionCase struct {
	Tag    string `json:"tag"` // the member that picks it, as `type: "card"`
	Label  string `json:"label"`
	Object int    `json:"object"`
}

func (c *cataloguer) shape(t *schema.Type, input bool) shape {
	s := shape{Label: c.label(t)}
	for seen := map[*schema.Type]bool{}; !seen[t]; t = inside(t) {
		seen[t] = true
		holds := t.Elem != nil || t.Wire != nil
		if named := c.api.Named(t); named != nil && holds && t.Enum == nil {
			s.Definitions = append(s.Definitions, named.Name+" = "+c.spell(t))
		}
		if t.Kind == schema.Map {
			s.Keys = append(s.Keys, enumValues(t.Key)...)
		}
		if t.Enum != nil {
			s.Values = enumValues(t)
		}
	}
	s.Keys = slices.Compact(s.Keys)
	if t.Kind == schema.Struct {
		s.Object = new(c.object(use{t: t, input: input}))
	}
	for _, choice := range t.Cases {
		s.Cases = append(s.Cases, unionCase{
			Tag:    t.Tag + ": " + quote(choice.Tag),
			Label:  c.label(choice.Type),
			Object: c.object(use{t: choice.Type, input: input}),
		})
	}
	return s
}

// inside returns the element or the wire type of t, or t itself if it has neither.
func inside(t *schema.Type) *schema.Type {
	switch {
	case t.Elem != nil:
		return t.Elem
	case t.Wire != nil:
		return t.Wire
	default:
		return t
	}
}

func enumValues(t *schema.Type) (values []string) {
	for _, v := range t.Enum {
		values = append(values, v.JSON)
	}
	return values
}

// label returns t's name, or else spells it out.
func (c *cataloguer) label(t *schema.Type) string {
	if named := c.api.Named(t); named != nil {
		return named.Name
	}
	return c.spell(t)
}

// spell says what t is, with the labels of the types inside it.
func (c *cataloguer) spell(t *schema.Type) string {
	switch t.Kind {
	case schema.None:
		return "null"
	case schema.Bool:
		return quoted(t, "boolean")
	case schema.Int:
		if t.Go == durationType {
			return quoted(t, "nanoseconds")
		}
		return quoted(t, "integer")
	case schema.Uint:
		return quoted(t, "integer ≥ 0")
	case schema.Float:
		return quoted(t, "number")
	case schema.String, schema.Text:
		return quoted(t, spellString(t))
	case schema.Bytes:
		return "base64"
	case schema.Time:
		return "date-time"
	case schema.JSON, schema.Any:
		if t.Wire != nil {
			return c.label(t.Wire)
		}
		return "JSON"
	case schema.Slice:
		return c.element(t) + "[]"
	case schema.Array:
		return c.element(t) + "[" + strconv.Itoa(t.Go.Len()) + "]"
	case schema.Map:
		return "Record<" + c.label(t.Key) + ", " + c.label(t.Elem) + ">"
	case schema.Struct:
		return "object"
	case schema.Pointer, schema.Optional:
		return strings.TrimSuffix(c.label(t.Elem), " | null") + " | null"
	case schema.Union:
		return "one of"
	case schema.File:
		return "file"
	}
	panic(describe.UnknownKind(t))
}

func quoted(t *schema.Type, label string) string {
	if t.Quoted {
		return label + " in a string"
	}
	return label
}

func spellString(t *schema.Type) string {
	switch {
	case t.Format != "":
		return "string (" + string(t.Format) + ")"
	case t.Kind == schema.Text && t.Go.Name() != "":
		return "string (" + t.Go.Name() + ")"
	default:
		return "string"
	}
}

func (c *cataloguer) element(list *schema.Type) string {
	label := c.label(list.Elem)
	if strings.Contains(label, " ") {
		return "(" + label + ")"
	}
	return label
}
