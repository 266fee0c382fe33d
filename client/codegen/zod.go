package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/client/internal/typescript"
	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
)

// WithZod adds zod.ts to a TypeScript client: a Zod 4 schema for each input, with its validate rules
// and the server's messages. A schema never refuses what the server accepts, so the server
// alone checks rules that Zod has no match for. By default there is none, as it needs the npm package zod.
func WithZod() Option {
	return func(c *config) { c.tsExtras = append(c.tsExtras, addZod) }
}

func addZod(f *tsFolder) error {
	p := &zodPrinter{
		source:    f.source,
		types:     f.types.importedAs("types"),
		state:     map[*describe.Named]zodState{},
		recursive: map[*describe.Named]bool{},
	}
	inputs := p.tree(f.Procedures, 0, "")

	var code strings.Builder
	if p.usedZod {
		code.WriteString("import { z } from 'zod';\n")
	}
	if p.types.usedNames {
		code.WriteString("import type * as types from './types.js';\n")
	}
	if p.usedWire {
		code.WriteString("import * as wire from './zod/wire.js';\n")
	}
	if code.Len() > 0 {
		code.WriteString("\n")
	}
	code.WriteString(p.declarations.String())
	code.WriteString("/** The schema of each procedure's input. */\nexport const inputs = " + inputs + ";\n")

	f.add("zod.ts", code.String())
	f.add("zod/wire.ts", string(withoutCR([]byte(typescript.ZodWire))))
	return nil
}

// A zodState says how far a named type's schema has been written.
type zodState int

const (
	undeclared zodState = iota
	declaring
	declared
)

// A zodPrinter writes schemas, and declares each named one before its first use.
type zodPrinter struct {
	*source
	types        *tsPrinter
	state        map[*describe.Named]zodState
	recursive    map[*describe.Named]bool // the types that were reached while they were being declared
	declarations strings.Builder

	exact    bool // the type being written out is a result's too, so its members are never undefined
	usedZod  bool
	usedWire bool
}

func (p *zodPrinter) z(format string, args ...any) string {
	p.usedZod = true
	return "z." + fmt.Sprintf(format, args...)
}

func (p *zodPrinter) wire(format string, args ...any) string {
	p.usedWire = true
	return "wire." + fmt.Sprintf(format, args...)
}

func (p *zodPrinter) expected(t *schema.Type) string {
	return p.wire("expected(%s)", tsString(t.Expected()))
}

func (p *zodPrinter) tree(procedures []*engine.Procedure, depth int, indent string) string {
	var b strings.Builder
	inner := indent + tsIndent
	for name, group := range children(procedures, depth) {
		b.WriteString(inner + zodKey(name) + ": ")
		if len(group[0].Segments) == depth+1 {
			b.WriteString(p.input(group[0].In, inner) + p.uploadLimit(group[0]) + ",\n")
		} else {
			b.WriteString(p.tree(group, depth+1, inner) + ",\n")
		}
	}
	return "{\n" + b.String() + indent + "}"
}

// zodKey is tsKey for an object literal, where a plain __proto__ would set the prototype.
func zodKey(name string) string {
	if name == "__proto__" {
		return "['__proto__']"
	}
	return tsKey(name)
}

// input returns the schema of a whole input, which may be missing more often than a field.
func (p *zodPrinter) input(t *schema.Type, indent string) string {
	switch {
	case t.Kind == schema.None:
		return p.z("custom<undefined>()")
	case t.Nullable():
		return p.value(t, jsonschema.Place{}, indent) + ".optional()"
	case describe.MayBeLeftOut(t):
		return p.wire("orEmpty(%s)", p.value(t, jsonschema.Place{}, indent))
	default:
		return p.value(t, jsonschema.Place{}, indent)
	}
}

// value returns the schema of a t at a place. The indent is that of the line on which it starts.
func (p *zodPrinter) value(t *schema.Type, at jsonschema.Place, indent string) string {
	base, _ := p.Unwrap(t)
	wrapped := base != t
	base = describe.Travelling(base, asInput)

	text := p.checked(base, at, indent)
	switch {
	case at.Required() && base.Kind == schema.Any:
		return text + ".refine((v) => v !== null, 'is required')"
	case wrapped && !at.Required():
		return text + ".nullable()"
	default:
		return text
	}
}

// checked returns the schema of a t that has no wrappers, with the checks of its place.
func (p *zodPrinter) checked(t *schema.Type, at jsonschema.Place, indent string) string {
	constraints := at.Constraints(p.validator, t)
	if t.Enum != nil && !jsonschema.Primitive(t) {
		constraints = nil // the rules see the Go value, and not its spelling
	}
	named := p.Named(t)
	literals := p.types.literals(t, at)
	plain := named == nil && t.Enum == nil && literals == nil

	var text string
	switch {
	case literals != nil:
		oneOf := slices.IndexFunc(constraints, func(c jsonschema.Constraint) bool { return c.Rule == "oneof" })
		text = p.literals(t, literals, p.wire("expected(%s)", tsString(constraints[oneOf].Message)))
		constraints = slices.Delete(constraints, oneOf, oneOf+1)
	case named != nil:
		text = p.reference(named)
	default:
		text = p.shape(t, at, indent)
	}
	for _, c := range constraints {
		text += p.check(c, t, plain, at.ZeroPasses)
	}
	return text
}

// reference returns the schema of a named type, which it declares unless that has been done.
func (p *zodPrinter) reference(named *describe.Named) string {
	switch p.state[named] {
	case declaring:
		p.recursive[named] = true
		return p.z("lazy(() => %s)", schemaName(named))
	case undeclared:
		p.declare(named)
	case declared:
	}
	return schemaName(named)
}

func schemaName(named *describe.Named) string { return named.Name + "Schema" }

func (p *zodPrinter) declare(named *describe.Named) {
	p.state[named] = declaring
	text := p.within(named, func() string { return p.shape(named.Type, jsonschema.Place{}, "") })
	p.state[named] = declared

	var annotation string
	if p.recursive[named] { // TypeScript can't infer it
		annotation = ": " + p.z("ZodType<%[1]s, %[1]s>", p.types.print(named.Type, asInput, ""))
	}
	p.declarations.WriteString(jsDoc(p.typeDoc(named.Type), ""))
	p.declarations.WriteString("export const " + schemaName(named) + annotation + " = " + text + ";\n\n")
}

// within calls write, which writes out the insides of a named type.
func (p *zodPrinter) within(named *describe.Named, write func() string) string {
	outer := p.exact
	p.exact = named.Output && p.types.inputNames[named] == ""
	text := write()
	p.exact = outer
	return text
}

func (p *zodPrinter) shape(t *schema.Type, at jsonschema.Place, indent string) string {
	if t.Enum != nil {
		return p.enum(t, at, indent)
	}
	if t.Quoted {
		return p.z("string(%s)", p.expected(t))
	}
	switch t.Kind {
	case schema.None:
		return p.z("custom<null>()")
	case schema.Bool:
		return p.wire("boolean()")
	case schema.Int:
		return p.wire("int(%d)", t.Go.Bits())
	case schema.Uint:
		return p.wire("uint(%d)", t.Go.Bits())
	case schema.Float:
		return p.wire("float%d()", t.Go.Bits())
	case schema.String, schema.Text:
		return p.text(t)
	case schema.Bytes:
		return p.wire("base64()")
	case schema.Time:
		if p.types.time != "string" {
			return p.wire("date(%s)", tsString(t.Expected()))
		}
		return p.wire("time(%s)", tsString(t.Expected()))
	case schema.JSON, schema.Any:
		if t.Wire != nil {
			return p.value(t.Wire, jsonschema.Place{}, indent)
		}
		return p.wire("json()")
	case schema.Pointer, schema.Optional: // one that contains itself, since value has unwrapped the others
		return p.value(t.Elem, at, indent) + ".nullable()"
	case schema.Slice, schema.Array:
		return p.array(t, at, indent)
	case schema.Map:
		return p.record(t, at, indent)
	case schema.Struct:
		return p.object(t, indent)
	case schema.Union:
		return p.union(t, indent)
	case schema.File:
		return p.wire("file()")
	}
	panic(describe.UnknownKind(t))
}

func (p *zodPrinter) text(t *schema.Type) string {
	switch {
	case t.Format == schema.FormatDecimal:
		return p.wire("decimal(%s)", tsString(t.Expected()))
	case t.Format == schema.FormatBigInt:
		return p.wire("wholeDecimal(%s)", tsString(t.Expected()))
	case t.Format == schema.FormatDate:
		return p.wire("day(%s)", tsString(t.Expected()))
	case t.Format != "":
		return p.wire("matching(%s, %s)", regexLiteral(t.Format.Pattern()), tsString(t.Expected()))
	case t.Kind == schema.Text:
		return p.z("string(%s)", p.expected(t))
	default:
		return p.wire("string()")
	}
}

func (p *zodPrinter) enum(t *schema.Type, at jsonschema.Place, indent string) string {
	values := describe.EnumValues(t)
	if jsonschema.Primitive(t) {
		return p.literals(t, values, p.expected(t))
	}
	plain := *t
	plain.Enum = nil
	return p.wire("loosely<%s>(%s, %s)", literalUnion(values), p.shape(&plain, at, indent), tsString(t.Expected()))
}

// literals returns the schema of some JSON values of the primitive type t.
func (p *zodPrinter) literals(t *schema.Type, values []string, wording string) string {
	if t.Kind == schema.String {
		return p.z("enum(%s, %s)", tsList(values), wording)
	}
	return p.z("literal(%s, %s)", tsList(values), wording)
}

func (p *zodPrinter) array(t *schema.Type, at jsonschema.Place, indent string) string {
	element := p.value(t.Elem, at.Elements(t), indent)
	if t.Kind == schema.Slice {
		return p.z("array(%s, %s)", element, p.expected(t))
	}
	n := t.Go.Len()
	exactly := p.wire("expected('must have exactly %d items')", n)
	if n == 0 || n > maxTuple {
		text := p.z("array(%s, %s).length(%d)", element, exactly, n)
		if n == 0 {
			return p.wire("loosely<[]>(%s, 'must be empty')", text)
		}
		return text
	}
	return p.z("tuple([%s], %s)", strings.Join(slices.Repeat([]string{element}, n), ", "), exactly)
}

func (p *zodPrinter) record(t *schema.Type, at jsonschema.Place, indent string) string {
	var key string
	kind := "record"
	switch {
	case t.Key.Kind == schema.String:
		key = p.value(t.Key, at.Keys(t), indent)
		if t.Key.Enum != nil || p.types.literals(t.Key, at.Keys(t)) != nil {
			kind = "partialRecord"
		}
	case integerKeys[t.Key.Kind] != "":
		key = p.z("string().regex(%s)", integerKeys[t.Key.Kind])
	default:
		key = p.z("string()")
	}
	return p.z("%s(%s, %s, %s)", kind, key, p.value(t.Elem, at.Elements(t), indent), p.wire("map"))
}

// integerKeys holds what the keys of a map look like where they are integers.
var integerKeys = map[schema.Kind]string{
	schema.Int:  `/^[+-]?\d+$/`,
	schema.Uint: `/^\d+$/`,
}
