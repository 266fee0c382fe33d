package services

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// Shape returns the type that t's values look like on the wire, when they aren't null.
func Shape(t *schema.Type) *schema.Type {
	if t = t.Base(); t.Wire != nil {
		return t.Wire.Base()
	}
	return t
}

// Fields returns a struct's fields, without those of type None, which never hold anything.
func Fields(t *schema.Type) []*schema.Field {
	return slices.DeleteFunc(slices.Clone(t.Fields), func(f *schema.Field) bool { return Shape(f.Type).Kind == schema.None })
}

// Strings returns the distinct values of an enum of strings. It returns nil for any other type.
func Strings(t *schema.Type) []string {
	if t.Quoted || t.Kind != schema.String && t.Kind != schema.Text {
		return nil
	}
	var values []string
	for _, v := range t.Enum {
		if text, _ := schema.Unquote([]byte(v.JSON)); !slices.Contains(values, text) {
			values = append(values, text)
		}
	}
	return values
}

// Obstacle returns why a language of records, lists and maps can't describe p's input or result, or "" if it can.
// The language adds its own objections, for which it is shown each type but the keys of maps.
func Obstacle(p *engine.Procedure, object func(t *schema.Type) string) string {
	var found string
	keys := map[*schema.Type]bool{}
	for _, root := range []*schema.Type{p.In, p.Out} {
		root.Walk(func(t *schema.Type, via *schema.Field) {
			if keys[t.Key] = true; found != "" || keys[t] {
				return
			}
			if found = cmp.Or(shapeless(t), object(t)); found != "" && via != nil {
				found = fmt.Sprintf("in field %s, %s", via, found)
			}
		})
	}
	return found
}

func shapeless(t *schema.Type) string {
	switch {
	case t.Kind == schema.Any:
		return "a value may be any JSON"
	case t.Kind == schema.JSON && t.Wire == nil:
		return fmt.Sprintf("%s marshals itself and has no WireType method", t.Go)
	case t.Elem != nil && t.Base() == t && Shape(t.Elem).Kind == schema.None:
		return fmt.Sprintf("%s holds nothing but nulls", t.Go)
	case endless(t, nil):
		return fmt.Sprintf("%s contains itself, but not through a named struct", t.Go)
	}
	return ""
}

// endless reports whether writing t in place would never end.
func endless(t *schema.Type, outer []*schema.Type) bool {
	if t == nil || t.Kind == schema.Struct && t.Go.Name() != "" {
		return false
	}
	if slices.Contains(outer, t) {
		return true
	}
	outer = append(outer, t)
	return endless(t.Elem, outer) || endless(t.Wire, outer) ||
		slices.ContainsFunc(t.Fields, func(f *schema.Field) bool { return endless(f.Type, outer) })
}

// A Namespace is a set of names that are taken. Those that fold alike count as one, as their files would on many disks.
type Namespace map[string]bool

// Taken reports whether name is taken.
func (n Namespace) Taken(name string) bool { return n[schema.Fold(name)] }

// Take takes name and returns it, with a number after it if it wasn't free.
func (n Namespace) Take(name string) string {
	free := name
	for i := 2; n.Taken(free); i++ {
		free = name + strconv.Itoa(i)
	}
	n[schema.Fold(free)] = true
	return free
}

// NameTypes takes a name for each declared type. Those whose own names are free come first, so that they keep them.
func (n Namespace) NameTypes(api *describe.API) map[reflect.Type]string {
	names := map[reflect.Type]string{}
	for _, numbering := range []bool{false, true} {
		for _, t := range api.Types {
			if names[t.Type.Go] == "" && (numbering || !n.Taken(t.Name)) {
				names[t.Type.Go] = n.Take(t.Name)
			}
		}
	}
	return names
}

// Indent puts two spaces before each line of text that isn't empty.
func Indent(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = strings.TrimRight("  "+line, " \t\r")
	}
	return strings.Join(lines, "\n")
}
