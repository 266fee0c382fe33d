package vdl

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/describe/idl"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
)

// VDL's compiler accepts names that its generators then turn into code that doesn't compile. This file steers
// around those. It changes no other name, since clients that were generated from a schema depend on its names.

var (
	// typeScriptGlobals are the globals that generated TypeScript uses, and that a declaration would hide.
	typeScriptGlobals = []string{"Array", "Date", "Error", "JSON", "Number", "Object", "Partial", "Record", "String"}
	// goHelpers are the functions that the Go generator declares beside the types.
	goHelpers = []string{"Or", "Ptr", "Val"}
)

// reservedType reports whether a type, an enum or a service of that name would break generated code.
func reservedType(name string) bool {
	return slices.Contains(typeScriptGlobals, name) || slices.Contains(goHelpers, restyle(name))
}

var (
	// acronymEnd matches where a run of capitals meets the next word, as in "HTTPServer".
	acronymEnd = regexp.MustCompile(`([A-Z]+)([A-Z][a-z])`)
	capitals   = regexp.MustCompile(`[A-Z][A-Z0-9]*`)
	afterDigit = regexp.MustCompile(`([0-9])([A-Z])`)
)

// restyle returns a PascalCase name as VDL's generators spell it, with one capital for each word: API is Api.
func restyle(name string) string {
	name = acronymEnd.ReplaceAllString(name, "$1 $2")
	name = afterDigit.ReplaceAllString(name, "$1 $2")
	name = capitals.ReplaceAllStringFunc(name, func(run string) string { return run[:1] + strings.ToLower(run[1:]) })
	return strings.ReplaceAll(name, " ", "")
}

// newIndex names the engine's procedures as the schema does.
func newIndex(e *engine.Engine) (*services.Index, error) {
	index, errs := services.NewIndex(e)
	for _, s := range index.Services() {
		for _, op := range s.Operations {
			if !services.Plain(s.Name) || !services.Plain(op.Name) {
				errs = append(errs, fmt.Errorf(
					"%s: it would be %s/%s, but a name must be an ASCII letter, then letters and digits; rename it",
					op.Path, s.Name, op.Name))
			}
		}
	}
	if len(errs) > 0 {
		return nil, engine.Locate("vdl", errs...)
	}
	for _, s := range index.Services() {
		renameService(index, s)
		for _, op := range s.Operations {
			renameOperation(s, op)
		}
	}
	return index, nil
}

func renameService(index *services.Index, s *services.Service) {
	// The generator of clients keeps a service's spelling where the generator of types restyles it.
	name := restyle(s.Name)
	// In camelCase, Constructor names a method of a TypeScript class.
	if reservedType(name) || name == "Constructor" {
		others := describe.Scope{Reserved: func(name string) bool { return index.Named(name) != nil }}
		name = others.Claim(name)
	}
	index.Rename(s, name)
}

func renameOperation(s *services.Service, op *services.Operation) {
	switch op.Name {
	case "constructor":
		others := describe.Scope{Reserved: func(name string) bool { return s.Named(name) != nil }}
		s.Rename(op, others.Claim(op.Name))
	case "datetime": // see needsTime
		s.Rename(op, "dateTime")
	}
}

// nameTypes names the declared types, and then the members of enums. The scope holds the names of the services
// and operations. For each type it also gets the names that the Go generator derives from the type's.
func (w *types) nameTypes(scope *describe.Scope) {
	w.names = idl.NameTypes(scope, w.api)

	// The description has types that VDL never declares, such as enums of integers. Those collide with nothing.
	written := writtenTypes(w.api)
	idle := map[string]bool{}
	for _, named := range w.api.Types {
		idle[w.names[named.Type.Go]] = !written[named]
	}
	taken := func(name string) bool { return scope.Has(name) && !idle[name] }

	for _, named := range w.api.Types {
		if written[named] {
			w.names[named.Type.Go] = claimDerived(scope, taken, w.names[named.Type.Go], w.suffixes(named.Type))
		}
	}
	for _, named := range w.api.Types {
		if written[named] {
			w.nameMembers(scope, taken, named.Type)
		}
	}
}

// writtenTypes returns the structs and the enums of strings that inputs and results hold.
func writtenTypes(api *describe.API) map[*describe.Named]bool {
	written := map[*describe.Named]bool{}
	visit := func(t *schema.Type, _ *schema.Field) {
		named := api.Named(t)
		if named != nil && declarable(t) {
			written[named] = true
		}
	}
	for _, p := range api.Procedures {
		p.In.Walk(visit)
		p.Out.Walk(visit)
	}
	return written
}

// suffixes returns what the Go generator puts after t's name to name other things:
// the list of an enum's values, and the objects that a struct has inline.
func (w *types) suffixes(t *schema.Type) []string {
	if t.Kind != schema.Struct {
		return []string{"List"}
	}
	var suffixes []string
	for _, f := range idl.Fields(t) {
		inner := innermost(f.Type)
		if inner.Kind != schema.Struct || w.api.Named(inner) != nil {
			continue
		}
		field := describe.Pascal(f.Name)
		suffixes = append(suffixes, field)
		for _, deeper := range w.suffixes(inner) {
			suffixes = append(suffixes, field+deeper)
		}
	}
	return suffixes
}

// claimDerived claims the names that are made of a type's name and each suffix.
// It returns the type's name, which gets a number if one of those is taken.
func claimDerived(scope *describe.Scope, taken func(string) bool, name string, suffixes []string) string {
	clashes := func(name string) bool {
		return slices.ContainsFunc(suffixes, func(suffix string) bool { return taken(name + suffix) })
	}
	own := name
	for clashes(name) {
		name = scope.Claim(own)
	}
	for _, suffix := range suffixes {
		scope.Claim(name + suffix)
	}
	return name
}

// nameMembers names an enum's values. In Go each is a constant with the enum's name in front.
func (w *types) nameMembers(scope *describe.Scope, taken func(string) bool, t *schema.Type) {
	enum := w.names[t.Go]
	members := idl.NewScope()
	members.Reserved = func(member string) bool { return taken(enum + member) }
	for _, value := range idl.Strings(t) {
		member := members.Claim(memberName(value))
		w.members[t.Go] = append(w.members[t.Go], member)
		if !scope.Has(enum + member) {
			scope.Claim(enum + member)
		}
	}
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
