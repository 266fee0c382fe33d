// Package idl holds what exporters share when they write a router in another tool's language of records,
// lists and maps, as VDL's schema and Uni's Scala traits are: a view of types, their names, and what is left out.
package idl

import (
	"reflect"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// OnWire returns the type that t's values look like on the wire, when they aren't null.
func OnWire(t *schema.Type) *schema.Type {
	t = t.Base()
	if t.Wire != nil {
		return OnWire(t.Wire)
	}
	return t
}

// Fields returns a struct's fields, without those of type None, which never hold anything.
func Fields(t *schema.Type) []*schema.Field {
	return slices.DeleteFunc(slices.Clone(t.Fields), func(f *schema.Field) bool {
		return OnWire(f.Type).Kind == schema.None
	})
}

// Strings returns the distinct values of an enum of strings. It returns nil for any other type.
func Strings(t *schema.Type) []string {
	if t.Quoted || t.Kind != schema.String && t.Kind != schema.Text {
		return nil
	}
	var values []string
	for _, v := range t.Enum {
		text, _ := schema.Unquote([]byte(v.JSON))
		if !slices.Contains(values, text) {
			values = append(values, text)
		}
	}
	return values
}

// NewScope returns a scope in which names that differ only in style count as one, as their files would on many disks.
func NewScope() *describe.Scope { return &describe.Scope{Fold: schema.Fold} }

// NameTypes claims a name for each declared type. Those whose own names are free come first, so that they keep them.
func NameTypes(scope *describe.Scope, api *describe.API) map[reflect.Type]string {
	names := map[reflect.Type]string{}
	for _, t := range api.Types {
		if !scope.Has(t.Name) {
			names[t.Type.Go] = scope.Claim(t.Name)
		}
	}
	for _, t := range api.Types {
		if names[t.Type.Go] == "" {
			names[t.Type.Go] = scope.Claim(t.Name)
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
