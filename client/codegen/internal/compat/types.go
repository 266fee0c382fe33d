package compat

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/client/codegen/internal/manifest"
)

// noun names a type that is no reference, for a sentence.
func noun(t *manifest.Type) string {
	text := plainNoun(t)
	if t.Quoted {
		return text + " in a string"
	}
	return text
}

func plainNoun(t *manifest.Type) string {
	switch t.Kind {
	case manifest.None:
		return "nothing"
	case manifest.Any:
		return "any JSON"
	case manifest.Integer:
		if t.Unsigned {
			return fmt.Sprintf("an unsigned integer of %d bits", t.Bits)
		}
		return fmt.Sprintf("an integer of %d bits", t.Bits)
	case manifest.Number:
		return fmt.Sprintf("a floating-point number of %d bits", t.Bits)
	case manifest.String:
		if t.Format != "" {
			return "a " + t.Format + " string"
		}
	case manifest.Bytes:
		return "a base64 string"
	case manifest.Array:
		if t.Length != nil {
			return fmt.Sprintf("an array of exactly %d", *t.Length)
		}
		return "an array"
	case manifest.Object:
		return "an object"
	case manifest.Union:
		return fmt.Sprintf("a union with the tag %q", t.Tag)
	case manifest.Ref, manifest.Boolean, manifest.Time, manifest.File, manifest.Map:
	}
	return "a " + string(t.Kind)
}

// shapeFits reports whether a value of the type narrow has the shape that wide asks for. It leaves
// the ranges of integers, lengths, enums and whatever stands inside the value to its callers.
func shapeFits(narrow, wide *manifest.Type) bool {
	if narrow.Quoted != wide.Quoted {
		return false
	}
	switch wide.Kind {
	case manifest.Number:
		return narrow.Kind == manifest.Integer || narrow.Kind == manifest.Number && narrow.Bits <= wide.Bits
	case manifest.String:
		if narrow.Kind == manifest.Time {
			return wide.Format == ""
		}
		wider := wide.Format == "" || narrow.Format == "bigint" && wide.Format == "decimal"
		return narrow.Kind == manifest.String && (wider || narrow.Format == wide.Format)
	case manifest.Union:
		return narrow.Kind == manifest.Union && narrow.Tag == wide.Tag
	case manifest.Any:
		return narrow.Kind != manifest.File
	case manifest.Ref, manifest.None, manifest.Boolean, manifest.Integer, manifest.Bytes, manifest.Time,
		manifest.File, manifest.Array, manifest.Map, manifest.Object:
	}
	return narrow.Kind == wide.Kind
}

func fieldNamed(t *manifest.Type, name string) *manifest.Field {
	at := slices.IndexFunc(t.Fields, func(f manifest.Field) bool { return f.Name == name })
	if at < 0 {
		return nil
	}
	return &t.Fields[at]
}

func caseTagged(t *manifest.Type, tag string) *manifest.Type {
	at := slices.IndexFunc(t.Cases, func(c manifest.Case) bool { return c.Tag == tag })
	if at < 0 {
		return nil
	}
	return t.Cases[at].Type
}

// inCase returns the place of one case of the union at where.
func inCase(where string, union *manifest.Type, tag string) string {
	return fmt.Sprintf("%s(%s=%s)", where, union.Tag, tag)
}

// gone says what became of a field of the object before that after lacks.
// It takes the field for renamed if just one new field has its type.
func (c *comparison) gone(f *manifest.Field, before, after *manifest.Type) string {
	var heirs []string
	for _, other := range after.Fields {
		alike := noun(c.after.Resolve(other.Type)) == noun(c.before.Resolve(f.Type))
		if alike && fieldNamed(before, other.Name) == nil {
			heirs = append(heirs, other.Name)
		}
	}
	if len(heirs) == 1 {
		return fmt.Sprintf("the field is gone, or renamed to %q", heirs[0])
	}
	return "the field is gone"
}

// texts returns JSON values as strings, which can be compared. It keeps nil apart from empty.
func texts(values []jsontext.Value) []string {
	if values == nil {
		return nil
	}
	all := make([]string, len(values))
	for i, v := range values {
		all[i] = string(v)
	}
	return all
}

// without returns the values that others lacks.
func without(values, others []string) []string {
	return slices.DeleteFunc(slices.Clone(values), func(v string) bool { return slices.Contains(others, v) })
}

func list(values []string) string { return strings.Join(values, ", ") }
