package vdl

import (
	"reflect"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/describe/idl"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
)

// types writes Go types in VDL, and declares the named ones as it meets them.
type types struct {
	api      *describe.API
	names    map[reflect.Type]string
	members  map[reflect.Type][]string // the names of an enum's values
	closers  map[*schema.Field]bool    // the fields that are optional only to break a cycle
	declared map[string]string         // by name
	usesTime bool
}

func newTypes(scope *describe.Scope, api *describe.API) *types {
	w := &types{
		api:      api,
		members:  map[reflect.Type][]string{},
		closers:  map[*schema.Field]bool{},
		declared: map[string]string{},
	}
	w.nameTypes(scope)
	for _, named := range api.Types {
		for _, f := range named.Type.Fields {
			if !optional(f) && w.requires(f.Type, named, map[*describe.Named]bool{}) {
				w.closers[f] = true
			}
		}
	}
	return w
}

// requires reports whether t leads to target through fields that aren't optional.
// VDL forbids such a cycle, even through an array or a map.
func (w *types) requires(t *schema.Type, target *describe.Named, seen map[*describe.Named]bool) bool {
	t = innermost(t)
	if named := w.api.Named(t); named != nil {
		if named == target || seen[named] {
			return named == target
		}
		seen[named] = true
		t = named.Type
	}
	return slices.ContainsFunc(t.Fields, func(f *schema.Field) bool {
		return !optional(f) && !w.closers[f] && w.requires(f.Type, target, seen)
	})
}

// innermost returns what t holds inside all its arrays and maps.
func innermost(t *schema.Type) *schema.Type {
	seen := map[*schema.Type]bool{} // the details of an error may be a map of itself
	t = idl.OnWire(t)
	for t.Elem != nil && !seen[t] {
		seen[t] = true
		t = idl.OnWire(t.Elem)
	}
	return t
}

func optional(f *schema.Field) bool { return !f.Required || f.Omittable() || f.Type.Nullable() }

// declarable reports whether t is of a kind that VDL declares by name.
func declarable(t *schema.Type) bool { return t.Kind == schema.Struct || idl.Strings(t) != nil }

// payload returns the members of an operation's input or output, or nil if it has none.
func (w *types) payload(t *schema.Type, output bool) []string {
	base := t.Base()
	switch {
	case services.Wrapped(t):
		return []string{w.field(services.Value, t, t.Nullable(), "")}
	case len(idl.Fields(base)) == 0:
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
	for _, f := range idl.Fields(t) {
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
	t = idl.OnWire(t)
	if t.Elem == nil {
		return false
	}
	return t.Kind != schema.Map && t.Elem.Nullable() || holdsNulls(t.Elem)
}

// expression returns how t is written. It must have no obstacle.
func (w *types) expression(t *schema.Type) string {
	t = idl.OnWire(t)
	if named := w.api.Named(t); named != nil && declarable(t) {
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
	case schema.String, schema.Bytes, schema.Text:
		return "string"
	case schema.Time:
		w.usesTime = true
		return "datetime"
	case schema.Slice, schema.Array:
		return w.expression(t.Elem) + "[]"
	case schema.Map:
		return "map[" + w.expression(t.Elem) + "]"
	case schema.Struct:
		return braces(w.fields(t, false)...)
	case schema.None: // the wire type of a whole input or result that marshals itself
		return "string"
	case schema.JSON, schema.Any, schema.Union, schema.File, schema.Pointer, schema.Optional:
		// OnWire has taken these away, or they are obstacles.
	}
	panic(describe.UnknownKind(t))
}

// declare returns the name of a struct or an enum, which it declares if it hasn't yet.
func (w *types) declare(t *schema.Type) string {
	name := w.names[t.Go]
	if _, begun := w.declared[name]; begun {
		return name
	}
	w.declared[name] = "" // its fields may lead back to it
	if t.Kind == schema.Struct {
		w.declared[name] = "type " + name + " " + braces(w.fields(t, false)...)
		return name
	}
	var members []string
	for i, value := range idl.Strings(t) {
		members = append(members, w.members[t.Go][i]+` = "`+value+`"`)
	}
	w.declared[name] = "enum " + name + " " + braces(members...)
	return name
}
