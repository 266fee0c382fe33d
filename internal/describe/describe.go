// Package describe gives generators and exporters one view of a router:
// its procedures, and its types under names that are unique and stable.
package describe

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// An API is a set of procedures with the types that they use.
type API struct {
	Procedures []*engine.Procedure // sorted by path
	Types      []*Named            // sorted by name

	declarations map[identity]*Named
	reserved     func(name string) bool
}

// A Named is a Go type that gets a declaration of its own: a named struct, an enum, a union, or a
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
	api := &API{Procedures: procedures, declarations: map[identity]*Named{}, reserved: reserved}
	inputs := map[*schema.Type]bool{}
	outputs := map[*schema.Type]bool{}
	for _, p := range procedures {
		api.collect(p.In, inputs, AsInput)
		api.collect(p.Out, outputs, AsOutput)
		for _, declared := range p.Declared {
			api.collect(declared.Details, outputs, AsOutput)
		}
	}
	assignNames(api.Types, reserved)
	slices.SortFunc(api.Types, func(a, b *Named) int { return cmp.Compare(a.Name, b.Name) })
	return api
}

// Named returns t's declaration, or nil if t is written in place.
func (api *API) Named(t *schema.Type) *Named {
	named := api.declarations[identify(t)]
	if named == nil || t.Quoted || named.Type.Kind != t.Kind {
		return nil
	}
	return named
}

// Unwrap returns t without the pointers and Optionals around it, and its declaration if it has one.
// It stops at a pointer type that has a declaration, since that contains itself.
func (api *API) Unwrap(t *schema.Type) (*schema.Type, *Named) {
	for (t.Kind == schema.Pointer || t.Kind == schema.Optional) && api.Named(t) == nil {
		t = t.Elem
	}
	return t, api.Named(t)
}

// Scope returns a new scope in which the declared types' names, and the reserved ones, are taken.
func (api *API) Scope() *Scope {
	scope := &Scope{Reserved: api.reserved}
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

// collect declares t and the types inside it, as far as they need it, and notes the way that they travel.
func (api *API) collect(t *schema.Type, seen map[*schema.Type]bool, dir Direction) {
	walk(t, dir, seen, func(t *schema.Type) {
		full := fullName(t)
		if full == "" {
			return
		}
		named := api.declarations[identify(t)]
		if named == nil {
			named = &Named{Type: t, full: full}
			api.declarations[identify(t)] = named
			api.Types = append(api.Types, named)
		}
		named.Input = named.Input || dir == AsInput
		named.Output = named.Output || dir == AsOutput
	})
}
