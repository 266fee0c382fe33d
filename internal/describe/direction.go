package describe

import (
	"slices"

	"github.com/treerpc/treerpc/internal/schema"
)

// A Direction is the way that a value travels, which decides what may be missing from it.
type Direction bool

// The directions. An event and an error's details are outputs, as a result is.
const (
	AsInput  Direction = true
	AsOutput Direction = false
)

// Travelling returns the type that describes a t which travels that way. That is t itself,
// except for an input that writes its own JSON but is read by its fields.
func Travelling(t *schema.Type, dir Direction) *schema.Type {
	if dir == AsInput && t.ByFields() != nil {
		return t.ByFields()
	}
	return t
}

// Walk calls visit once for t and for each type inside it, as they travel that way.
func Walk(t *schema.Type, dir Direction, visit func(*schema.Type)) {
	walk(t, dir, map[*schema.Type]bool{}, visit)
}

func walk(t *schema.Type, dir Direction, seen map[*schema.Type]bool, visit func(*schema.Type)) {
	if t == nil {
		return
	}
	t = Travelling(t, dir)
	if seen[t] {
		return
	}
	seen[t] = true
	visit(t)
	for child := range t.Children() {
		walk(child, dir, seen, visit)
	}
}

// FieldShape returns the type of a field where it is present, and whether it may be missing.
func FieldShape(f *schema.Field, dir Direction) (t *schema.Type, optional bool) {
	switch {
	case dir == AsInput && f.Rules.Required:
		return f.Type.Base(), !f.Required
	case dir == AsInput:
		return f.Type, !f.Required
	case f.Type.Kind == schema.Pointer && (f.OmitEmpty || f.OmitZero):
		return f.Type.Elem, true // nil is left out, so it is never null
	default:
		return f.Type, f.Omittable()
	}
}

// DiffersAsInput reports whether some field within t may be missing or null in one direction only,
// or some type within it is read in another shape than it is written in.
func DiffersAsInput(t *schema.Type) bool {
	return AnyType(t, func(t *schema.Type) bool {
		return Travelling(t, AsInput) != t || slices.ContainsFunc(t.Fields, presenceDiffers)
	})
}

func presenceDiffers(f *schema.Field) bool {
	in, optionalIn := FieldShape(f, AsInput)
	out, optionalOut := FieldShape(f, AsOutput)
	return optionalIn != optionalOut || in.Nullable() != out.Nullable()
}

// AnyType reports whether test holds for t, or for a type inside it.
func AnyType(t *schema.Type, test func(*schema.Type) bool) bool {
	found := false
	t.Walk(func(t *schema.Type, _ *schema.Field) {
		found = found || test(t)
	})
	return found
}

// AnyField reports whether test holds for a field of t, or of a type inside it.
func AnyField(t *schema.Type, test func(*schema.Field) bool) bool {
	return AnyType(t, func(t *schema.Type) bool { return slices.ContainsFunc(t.Fields, test) })
}

// MayBeLeftOut reports whether a procedure whose input is a t can be called without one.
func MayBeLeftOut(t *schema.Type) bool {
	t = Travelling(t, AsInput)
	required := slices.ContainsFunc(t.Fields, func(f *schema.Field) bool { return f.Required })
	return t.Nullable() || t.Kind == schema.Map || t.Kind == schema.Struct && !required
}

// InputNames gives a second name to each type that goes both ways, and differs as an input.
func (api *API) InputNames(differs func(*schema.Type) bool) map[*Named]string {
	names := map[*Named]string{}
	scope := api.Scope()
	for _, named := range api.Types {
		if named.Input && named.Output && differs(named.Type) {
			names[named] = scope.Claim(named.Name + "Input")
		}
	}
	return names
}
