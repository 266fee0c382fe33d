package jsonschema

import "github.com/treerpc/treerpc/internal/schema"

// A Place is where a value stands in an input, which decides the rules that it is under.
// The zero Place has no rules: it is that of a whole input, and of everything in an output.
type Place struct {
	Rules *schema.Rules // nil if there are none
	In    *schema.Type  // the struct whose field has them

	// ZeroPasses is set for an element under omitempty, whose rules hold only if it isn't zero.
	ZeroPasses bool
}

// FieldPlace returns the place of a field of the struct in.
func FieldPlace(f *schema.Field, in *schema.Type) Place {
	return Place{Rules: &f.Rules, In: in}
}

// Elements returns the place of the elements of t, a collection that stands at p.
func (p Place) Elements(t *schema.Type) Place {
	if p.Rules == nil {
		return Place{}
	}
	return p.inner(p.Rules.Elem, t.Elem)
}

// Keys returns the place of the keys of t, a map that stands at p.
func (p Place) Keys(t *schema.Type) Place {
	if p.Rules == nil {
		return Place{}
	}
	return p.inner(p.Rules.Keys, t.Key)
}

func (p Place) inner(rules *schema.Rules, t *schema.Type) Place {
	inner := Place{Rules: rules, In: p.In}
	if rules == nil || !rules.OmitEmpty {
		return inner
	}
	switch {
	case Primitive(t):
		inner.ZeroPasses = true
	case t.Kind == schema.Pointer:
		lax := *rules
		lax.Required = false
		inner.Rules = &lax
	case t.Kind != schema.Slice && t.Kind != schema.Map:
		// A decoded slice or map is never nil, so its rules hold. Of other types, the JSON doesn't show which is zero.
		inner.Rules = nil
	}
	return inner
}

// Required reports whether the value may not be null.
func (p Place) Required() bool { return p.Rules != nil && p.Rules.Required }

// Primitive reports whether two values of t are equal in JavaScript just when they are in Go.
func Primitive(t *schema.Type) bool {
	if t.Quoted {
		return false
	}
	if t.Kind == schema.Float {
		return t.Go.Bits() == 64
	}
	return t.Kind == schema.Bool || t.Kind == schema.Int || t.Kind == schema.Uint || t.Kind == schema.String
}

// zeroJSON returns the zero value of a primitive type.
func zeroJSON(t *schema.Type) string {
	if t.Kind == schema.String {
		return `""`
	}
	if t.Kind == schema.Bool {
		return "false"
	}
	return "0"
}
