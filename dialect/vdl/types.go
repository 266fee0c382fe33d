package vdl

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
)

// types writes Go types in VDL, and declares the named ones as it meets them.
type types struct {
	api      *describe.API
	names    map[reflect.Type]string
	closers  map[*schema.Field]bool // the fields that are optional only to break a cycle
	declared map[string]string      // by name
}

func newTypes(names services.Namespace, api *describe.API) *types {
	w := &types{api, names.NameTypes(api), map[*schema.Field]bool{}, map[string]string{}}
	for _, named := range api.Types {
		for _, f := range named.Type.Fields {
			w.closers[f] = !optional(f) && w.requires(f.Type, named, map[*describe.Named]bool{})
		}
	}
	return w
}

// requires reports whether t leads to target through fields that aren't optional. VDL forbids such a cycle, even through an array or a map.
func (w *types) requires(t *schema.Type, target *describe.Named, seen map[*describe.Named]bool) bool {
	if t = services.Shape(t); t.Elem != nil {
		return w.requires(t.Elem, target, seen)
	}
	if named := w.api.Named(t); named != nil {
		if named == target || seen[named] {
			return named == target
		}
		seen[named], t = true, named.Type
	}
	return slices.ContainsFunc(t.Fields, func(f *schema.Field) bool {
		return !optional(f) && !w.closers[f] && w.requires(f.Type, target, seen)
	})
}

func optional(f *schema.Field) bool { return !f.Required || f.Omittable() || f.Type.Nullable() }

// payload returns the members of an operation's input or output, or nil if it has none.
func (w *types) payload(t *schema.Type, output bool) []string {
	base := t.Base()
	switch {
	case services.Wrapped(t):
		return []string{w.field(services.Value, t, t.Nullable(), "")}
	case len(services.Fields(base)) == 0:
		return nil
	case output && t.Nullable(): // a nil result is {}
		return w.fields(base, true)
	case w.api.Named(base) != nil:
		return []string{"..." + w.expression(base)}
	}
	return w.fields(base, false)
}

func (w *types) fields(t *schema.Type, allOptional bool) []string {
	var lines []string
	for _, f := range services.Fields(t) {
		var remark string
		if w.closers[f] {
			remark = "Always send it: it is optional only to break a cycle."
		}
		lines = append(lines, w.field(f.Name, f.Type, allOptional || optional(f) || w.closers[f], remark))
	}
	return lines
}

func (w *types) field(name string, t *schema.Type, isOptional bool, remark string) string {
	if isOptional {
		name += "?"
	}
	if holdsNulls(t) {
		remark = strings.TrimSpace(remark + " An element may be null, which generated clients don't expect.")
	}
	line := name + " " + w.expression(t)
	if remark != "" {
		line += " // " + remark
	}
	return line
}

func holdsNulls(t *schema.Type) bool {
	t = services.Shape(t)
	return t.Elem != nil && (t.Kind != schema.Map && t.Elem.Nullable() || holdsNulls(t.Elem))
}

func (w *types) expression(t *schema.Type) string {
	t = services.Shape(t)
	if named := w.api.Named(t); named != nil && (t.Kind == schema.Struct || services.Strings(t) != nil) {
		return w.declare(named.Type)
	}
	if t.Quoted {
		return "string"
	}
	switch t.Kind {
	case schema.Bool:
		return "bool"
	case schema.Int, schema.Uint:
		return "int"
	case schema.Float:
		return "float"
	case schema.Time:
		return "datetime"
	case schema.Slice, schema.Array:
		return w.expression(t.Elem) + "[]"
	case schema.Map:
		return "map[" + w.expression(t.Elem) + "]"
	case schema.Struct:
		return braces(w.fields(t, false)...)
	default:
		return "string"
	}
}

// declare returns the name of a struct or an enum, which it declares if it hasn't yet.
func (w *types) declare(t *schema.Type) string {
	name := w.names[t.Go]
	if _, ok := w.declared[name]; ok {
		return name
	}
	w.declared[name] = "" // its fields may lead back to it
	if t.Kind == schema.Struct {
		w.declared[name] = "type " + name + " " + braces(w.fields(t, false)...)
		return name
	}
	var members []string
	taken := services.Namespace{}
	for _, value := range services.Strings(t) {
		members = append(members, taken.Take(memberName(value))+` = "`+value+`"`)
	}
	w.declared[name] = "enum " + name + " " + braces(members...)
	return name
}

func memberName(value string) string {
	if value == strings.ToUpper(value) {
		value = strings.ToLower(value)
	}
	name := cmp.Or(describe.Pascal(value), "Value")
	if !services.Plain(name) {
		return "Value" + name
	}
	return name
}
