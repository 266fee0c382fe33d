// Package codegen writes clients and schemas for a router.
//
// Each generator, such as [TypeScript], returns [Files], to write to a folder or to check one against.
// The output depends only on the router and its source: the same program gives the same bytes.
//
// Go doc comments of types, fields and handlers are carried over where the go command can find their source.
// Elsewhere, as in a deployed binary, the output has only what procedure options say.
package codegen

import (
	"cmp"
	"errors"
	"maps"
	"reflect"
	"runtime"
	"slices"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/router"
)

// An Option changes what a generator writes. Generators ignore those that don't concern them.
type Option func(*config)

type config struct {
	noComments bool
	strict     bool
	superJSON  bool

	noReact   bool
	queryCore bool
	dates     bool
	extension string
	tsExtras  []func(*tsFolder) error // each adds files to the TypeScript folder

	goPackage string
	openAPI   openAPIConfig
}

// WithoutComments leaves Go doc comments out, for an API whose comments are not for its callers' eyes.
// Descriptions and deprecations from procedure options stay. By default comments are included.
func WithoutComments() Option {
	return func(c *config) { c.noComments = true }
}

// A source is what every generator starts from.
type source struct {
	*describe.API
	config
	comments  *comments
	validator *schema.Validator
}

// load describes the router. No type gets a name for which reserved, which may be nil, reports true.
func load(app *router.Router, opts []Option, reserved func(string) bool) (*source, error) {
	if app == nil {
		return nil, errors.New("codegen: the router is nil")
	}
	s := &source{
		API:       describe.New(opaque.Open(app).Procedures(), reserved),
		config:    config{extension: ".js"},
		validator: opaque.Open(app).Validator,
	}
	option.Apply(&s.config, opts)
	if s.strict {
		if err := checkStrictly(s.Procedures); err != nil {
			return nil, err
		}
	}
	s.comments = &comments{}
	if !s.noComments {
		s.comments = readComments(s.packages())
	}
	return s, nil
}

// packages returns the import paths of the handlers, the types, and the structs that those embed.
func (s *source) packages() []string {
	set := map[string]bool{}
	for _, p := range s.Procedures {
		pkg, _ := splitSymbol(symbolOf(p.Func))
		set[pkg] = true
	}
	for _, named := range s.Types {
		set[describe.GoType(named.Type).PkgPath()] = true
		for _, f := range named.Type.Fields {
			set[f.Owner.PkgPath()] = true
		}
	}
	delete(set, "")
	return slices.Sorted(maps.Keys(set))
}

// procedureDoc prefers what a procedure's options say to its handler's comment.
func (s *source) procedureDoc(p *engine.Procedure) doc {
	d := s.comments.ofFunc(symbolOf(p.Func))
	return doc{text: cmp.Or(p.Description, d.text), deprecated: cmp.Or(p.Deprecation, d.deprecated)}
}

func (s *source) typeDoc(t *schema.Type) doc { return s.comments.ofType(t) }

func (s *source) fieldDoc(f *schema.Field) doc { return s.comments.ofField(f) }

func symbolOf(fn any) string {
	return runtime.FuncForPC(reflect.ValueOf(fn).Pointer()).Name()
}
