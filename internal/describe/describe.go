// Package describe gives generators and exporters one view of a router:
// its procedures, and its types under names that are unique and stable.
package describe

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// An API is a set of procedures with the types that they use.
type API struct {
	Procedures []*engine.Procedure // sorted by path
	Types      []*Named            // sorted by name

	byGo map[reflect.Type]*Named
}

// A Named is a Go type that gets a declaration of its own: a named struct, an enum, or a
// type that contains itself. Every cycle of types passes through one. Other types are written in place.
type Named struct {
	Name   string // ASCII letters and digits, starting with a capital
	Type   *schema.Type
	Input  bool // it is part of some input
	Output bool // it is part of some result or error's details

	full string // its package's path and its Go name, or those of the field that holds it
}

// New describes procedures, usually all of an engine's. No type gets a name for which reserved,
// which may be nil, reports true.
//
// A type has its Go name, with those of its type arguments: Page[[]User] is PageUserList.
// Types that would share a name each get their package's in front, and failing that a number.
func New(procedures []*engine.Procedure, reserved func(name string) bool) *API {
	api := &API{Procedures: procedures, byGo: map[reflect.Type]*Named{}}
	inputs := map[*schema.Type]bool{}
	outputs := map[*schema.Type]bool{}
	for _, p := range procedures {
		api.collect(p.In, inputs, true)
		api.collect(p.Out, outputs, false)
		for _, declared := range p.Declared {
			api.collect(declared.Details, outputs, false)
		}
	}
	assignNames(api.Types, reserved)
	slices.SortFunc(api.Types, func(a, b *Named) int { return cmp.Compare(a.Name, b.Name) })
	return api
}

// Named returns t's declaration, or nil if t is written in place.
func (api *API) Named(t *schema.Type) *Named {
	if named := api.byGo[t.Go]; named != nil && !t.Quoted && named.Type.Kind == t.Kind {
		return named
	}
	return nil
}

// Unwrap returns t without the pointers and Optionals around it, and its declaration if it has one.
// It stops at a pointer type that has a declaration, since that contains itself.
func (api *API) Unwrap(t *schema.Type) (*schema.Type, *Named) {
	for (t.Kind == schema.Pointer || t.Kind == schema.Optional) && api.Named(t) == nil {
		t = t.Elem
	}
	return t, api.Named(t)
}

// Scope returns a new scope in which the declared types have their names.
func (api *API) Scope() *Scope {
	scope := &Scope{}
	for _, named := range api.Types {
		scope.Claim(named.Name)
	}
	return scope
}

// EnumValues returns the values of an enum, as JSON.
func EnumValues(t *schema.Type) []string {
	values := make([]string, len(t.Enum))
	for i, v := range t.Enum {
		values[i] = v.JSON
	}
	return values
}

// UnknownKind is what a generator panics with after a switch that lists every kind. That takes a kind
// which was added to the model and not to the generator, and any output for it would be untrue.
func UnknownKind(t *schema.Type) error {
	return fmt.Errorf("treerpc: type %s is of kind %v, which this generator doesn't know", t.Go, t.Kind)
}

func (api *API) collect(t *schema.Type, seen map[*schema.Type]bool, input bool) {
	if t == nil || seen[t] {
		return
	}
	seen[t] = true
	if full := fullName(t); full != "" {
		named := api.byGo[t.Go]
		if named == nil {
			named = &Named{Type: t, full: full}
			api.byGo[t.Go] = named
			api.Types = append(api.Types, named)
		}
		named.Input = named.Input || input
		named.Output = named.Output || !input
	}
	for _, inner := range []*schema.Type{t.Key, t.Elem, t.Wire} {
		api.collect(inner, seen, input)
	}
	for _, f := range t.Fields {
		api.collect(f.Type, seen, input)
	}
}

// fullName returns the name from which t's declaration gets its own, or "" if it has no declaration.
func fullName(t *schema.Type) string {
	if declared(t) {
		return t.Go.PkgPath() + "." + t.Go.Name()
	}
	if t.Kind == schema.Struct {
		if f := wayBack(t, t, nil, map[*schema.Type]bool{}); f != nil {
			return f.Owner.PkgPath() + "." + f.Owner.Name() + f.GoName
		}
	}
	return ""
}

// wayBack returns the last field on a way from t to the unnamed struct goal that passes no declared type, or nil.
// There is one where goal embeds the struct that holds it.
func wayBack(goal, t *schema.Type, via *schema.Field, seen map[*schema.Type]bool) *schema.Field {
	if t != nil && via != nil && t.Go == goal.Go {
		return via
	}
	if t == nil || seen[t] || declared(t) {
		return nil
	}
	seen[t] = true
	found := cmp.Or(wayBack(goal, t.Elem, via, seen), wayBack(goal, t.Wire, via, seen))
	for _, f := range t.Fields {
		found = cmp.Or(found, wayBack(goal, f.Type, f, seen))
	}
	return found
}

func declared(t *schema.Type) bool {
	switch {
	case t.Go.Name() == "" || t.Quoted || t.Kind == schema.Optional:
		return false
	case t.Kind == schema.Struct || t.Enum != nil:
		return true
	}
	recursive := false
	for _, inner := range []*schema.Type{t.Elem, t.Wire} {
		inner.Walk(func(u *schema.Type, _ *schema.Field) { recursive = recursive || u.Go == t.Go })
	}
	return recursive
}
