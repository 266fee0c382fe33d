package describe

import (
	"reflect"

	"github.com/treerpc/treerpc/internal/schema"
)

// GoType returns the Go type after which t is named, and whose comment describes it.
// For a converted type that is the type it travels as, unless that one has no name.
func GoType(t *schema.Type) reflect.Type {
	if t.Go.Name() == "" {
		return t.Holder()
	}
	return t.Go
}

// An identity is what all the models of one declared type have in common.
type identity struct {
	g reflect.Type
	// A struct that only writes its own JSON has two shapes: that JSON, and the fields by which it is read.
	hasFields bool
}

func identify(t *schema.Type) identity {
	return identity{g: GoType(t), hasFields: t.Kind == schema.Struct}
}

// fullName returns the name from which t's declaration gets its own, or "" if it has no declaration.
func fullName(t *schema.Type) string {
	g := GoType(t)
	switch {
	case t.Kind == schema.Union && g.Name() == "":
		first := t.Cases[0].Type.Go
		return first.PkgPath() + "." + first.Name() + "Union"
	case declared(t):
		return g.PkgPath() + "." + g.Name()
	case t.Kind == schema.Struct:
		if f := wayBack(t, t, nil, map[*schema.Type]bool{}); f != nil {
			return f.Owner.PkgPath() + "." + f.Owner.Name() + f.GoName
		}
	}
	return ""
}

// wayBack returns the last field on a way from t to the unnamed struct goal that passes no declared type, or nil.
// There is one where goal embeds the struct that holds it.
func wayBack(goal, t *schema.Type, via *schema.Field, seen map[*schema.Type]bool) *schema.Field {
	if via != nil && t.Go == goal.Go {
		return via
	}
	if seen[t] || declared(t) {
		return nil
	}
	seen[t] = true
	for child, field := range t.Children() {
		if field == nil {
			field = via
		}
		if found := wayBack(goal, child, field, seen); found != nil {
			return found
		}
	}
	return nil
}

// declared reports whether t gets a declaration, leaving aside structs that have no name.
func declared(t *schema.Type) bool {
	g := GoType(t)
	// Optional and sql.Null only wrap a type, so any cycle through them passes through that too.
	wrapper := t.Kind == schema.Optional || t.Kind == schema.Pointer && t.Go.Kind() == reflect.Struct
	switch {
	case t.Kind == schema.Union:
		return true
	case g.Name() == "" || t.Quoted || wrapper:
		return false
	case t.Kind == schema.Struct || t.Enum != nil:
		return true
	}
	recursive := false
	for child := range t.Children() {
		child.Walk(func(inner *schema.Type, _ *schema.Field) {
			recursive = recursive || GoType(inner) == g
		})
	}
	return recursive
}
