// Package jsonschema writes JSON Schemas (draft 2020-12) for a router's types, and
// translates validate rules into constraints that Zod and JSON Schema share.
//
// A schema never refuses a value that the server accepts or sends.
package jsonschema

import (
	"maps"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// Config says how a [Printer] writes.
type Config struct {
	// Validator is the router's. It knows the rules' messages, and which rules are the application's own.
	Validator *schema.Validator
	// RefPrefix says where the document keeps [Printer.Definitions], such as "#/$defs/".
	RefPrefix string
	// Docs describes types and fields. It may be nil.
	Docs Docs
	// Discriminators gives each case of a union a definition, and the union OpenAPI's keyword that lists them.
	Discriminators bool
}

// Docs gives the descriptions of types and fields, or "" where there is none.
type Docs interface {
	DescribeType(t *schema.Type) (description string, deprecated bool)
	DescribeField(f *schema.Field) (description string, deprecated bool)
}

// A Printer writes the schemas of one document, and remembers the named types that they refer to.
// It is not safe for concurrent use.
type Printer struct {
	api         *describe.API
	config      Config
	inputNames  map[*describe.Named]string
	names       *describe.Scope // of the definitions
	definitions map[string]Object
}

// NewPrinter returns a printer for the types of api.
func NewPrinter(api *describe.API, config Config) *Printer {
	p := &Printer{
		api:         api,
		config:      config,
		inputNames:  api.InputNames(differsAsInput),
		names:       api.Scope(),
		definitions: map[string]Object{},
	}
	for _, name := range p.inputNames {
		p.names.Claim(name)
	}
	return p
}

// Standalone returns a schema of t that refers to nothing outside itself. It writes t out at the root,
// and the named types inside it under $defs. The type must be one of api's.
func Standalone(api *describe.API, validator *schema.Validator, t *schema.Type, dir describe.Direction) Object {
	p := NewPrinter(api, Config{Validator: validator, RefPrefix: "#/$defs/"})
	s := p.Inline(t, dir)
	if definitions := p.Definitions(); definitions != nil {
		return s.With("$defs", definitions)
	}
	return s
}

// differsAsInput reports whether t needs a second schema as an input.
// Defaults and rules don't bind a result, and only an input may give a decimal as a number.
func differsAsInput(t *schema.Type) bool {
	hasDecimal := describe.AnyType(t, func(t *schema.Type) bool { return t.Format.Numeric() })
	hasRules := describe.AnyField(t, func(f *schema.Field) bool {
		return f.Default != nil || f.Tag.Get("validate") != ""
	})
	return hasDecimal || hasRules || describe.DiffersAsInput(t)
}

// Schema returns the schema of a whole input, result or error's details. For a named type that is a reference.
func (p *Printer) Schema(t *schema.Type, dir describe.Direction) Object {
	return p.value(t, dir, Place{})
}

// Inline is [Printer.Schema], but writes t itself out even if it has a name.
func (p *Printer) Inline(t *schema.Type, dir describe.Direction) Object {
	t = describe.Travelling(t, dir)
	if p.api.Named(t) == nil {
		return p.Schema(t, dir)
	}
	return p.described(p.shape(t, dir, Place{}), t)
}

// described returns s with the description of t.
func (p *Printer) described(s Object, t *schema.Type) Object {
	if p.config.Docs == nil {
		return s
	}
	return s.Described(p.config.Docs.DescribeType(t))
}

// Definitions returns the named schemas that have been referred to so far, sorted by name.
func (p *Printer) Definitions() Object {
	var all Object
	for _, name := range slices.Sorted(maps.Keys(p.definitions)) {
		all = append(all, Member{Name: name, Value: p.definitions[name]})
	}
	return all
}

// Ref returns a reference to the definition of that name.
func (p *Printer) Ref(name string) Object {
	return With("$ref", p.config.RefPrefix+name)
}

// reference defines a named type unless that has been done, and refers to it.
func (p *Printer) reference(named *describe.Named, dir describe.Direction) Object {
	name := p.nameOf(named, dir)
	if _, ok := p.definitions[name]; !ok {
		p.definitions[name] = nil // the type may refer to itself
		p.definitions[name] = p.Inline(named.Type, dir)
	}
	return p.Ref(name)
}

func (p *Printer) nameOf(named *describe.Named, dir describe.Direction) string {
	if name, ok := p.inputNames[named]; ok && dir == describe.AsInput {
		return name
	}
	return named.Name
}

// value returns the schema of a t at a place.
func (p *Printer) value(t *schema.Type, dir describe.Direction, at Place) Object {
	base, _ := p.api.Unwrap(t)
	wrapped := base != t
	base = describe.Travelling(base, dir)

	var s Object
	if named := p.api.Named(base); named != nil {
		s = p.reference(named, dir)
	} else {
		s = p.shape(base, dir, at)
	}
	s = s.constrained(p.limits(base, at))

	switch {
	case at.Required() && base.Kind == schema.Any:
		return With("not", Typed("null"))
	case wrapped && !at.Required():
		return nullable(s)
	default:
		return s
	}
}

// limits returns the keywords for the rules on a t at a place.
func (p *Printer) limits(t *schema.Type, at Place) Object {
	var limits Object
	for _, c := range at.Constraints(p.config.Validator, t) {
		limits = limits.constrained(keywords(c, t))
	}
	if at.ZeroPasses && limits != nil {
		return AnyOf(With("const", jsontext.Value(zeroJSON(t))), limits)
	}
	return limits
}

// shape writes t out, whether or not it has a name.
func (p *Printer) shape(t *schema.Type, dir describe.Direction, at Place) Object {
	if t.Enum != nil {
		return p.enum(t, dir, at)
	}
	if t.Quoted {
		return Typed("string")
	}
	switch t.Kind {
	case schema.None:
		return Typed("null")
	case schema.Bool:
		return Typed("boolean")
	case schema.Int, schema.Uint:
		return integer(t)
	case schema.Float:
		return float(t)
	case schema.String, schema.Text:
		return text(t.Format, dir)
	case schema.Bytes:
		return Typed("string").With("contentEncoding", "base64")
	case schema.Time:
		return Typed("string").With("format", "date-time")
	case schema.JSON, schema.Any:
		if t.Wire != nil {
			return p.value(t.Wire, dir, Place{})
		}
		return Object{}
	case schema.Pointer, schema.Optional: // one that contains itself, since value has unwrapped the others
		return nullable(p.value(t.Elem, dir, at))
	case schema.Slice:
		return ArrayOf(p.value(t.Elem, dir, at.Elements(t)))
	case schema.Array:
		list := ArrayOf(p.value(t.Elem, dir, at.Elements(t)))
		return list.With("minItems", t.Go.Len()).With("maxItems", t.Go.Len())
	case schema.Map:
		return p.dictionary(t, dir, at)
	case schema.Struct:
		return p.object(t, dir, nil)
	case schema.Union:
		return p.union(t, dir)
	case schema.File:
		return Typed("string").With("format", "binary")
	}
	panic(describe.UnknownKind(t))
}

// enum keeps only the type of what t would be without its values.
func (p *Printer) enum(t *schema.Type, dir describe.Direction, at Place) Object {
	plain := *t
	plain.Enum = nil
	var s Object
	if name := p.shape(&plain, dir, at).Get("type"); name != nil {
		s = With("type", name)
	}
	return s.With("enum", raw(describe.EnumValues(t)))
}

// decimalInput matches the decimals that an input may have, which are more than a result's.
const decimalInput = `^-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?$`

func text(format schema.Format, dir describe.Direction) Object {
	s := Typed("string")
	switch {
	case format == "":
		return s
	case format.Numeric() && dir == describe.AsInput:
		s = With("type", []string{"string", "number"}).With("pattern", decimalInput)
	default:
		s = s.With("pattern", format.Pattern())
	}
	if format.Standard() != "" {
		return s.With("format", format.Standard())
	}
	return s.With("examples", []string{format.Example()})
}

func integer(t *schema.Type) Object {
	s := Typed("integer")
	bits := t.Go.Bits()
	switch {
	case t.Kind == schema.Int && bits >= 32:
		return s.With("format", "int"+strconv.Itoa(bits))
	case t.Kind == schema.Int:
		return s.With("minimum", -1<<(bits-1)).With("maximum", 1<<(bits-1)-1)
	case bits < 64:
		return s.With("minimum", 0).With("maximum", uint64(1)<<bits-1)
	default:
		return s.With("minimum", 0)
	}
}

func float(t *schema.Type) Object {
	if t.Go.Bits() == 32 {
		return Typed("number").With("format", "float")
	}
	return Typed("number").With("format", "double")
}

// keyPatterns holds what the keys of a map look like where they are integers.
var keyPatterns = map[schema.Kind]string{
	schema.Int:  `^[+-]?[0-9]+$`,
	schema.Uint: `^[0-9]+$`,
}

func (p *Printer) dictionary(t *schema.Type, dir describe.Direction, at Place) Object {
	s := Typed("object").With("additionalProperties", p.value(t.Elem, dir, at.Elements(t)))
	if pattern, ok := keyPatterns[t.Key.Kind]; ok {
		return s.With("propertyNames", With("pattern", pattern))
	}
	if t.Key.Kind != schema.String {
		return s
	}
	key := p.value(t.Key, dir, at.Keys(t))
	if len(key) > 1 || t.Key.Enum != nil { // there is more to say than that it is a string
		return s.With("propertyNames", key)
	}
	return s
}
