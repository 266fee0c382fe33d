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
	p := &zodPrinter{source: f.source, types: f.types.importedAs("types"), state: map[*describe.Named]zodState{}}
	inputs := p.tree(f.Procedures, 0, "")

	var imports string
	if p.usedZod {
		imports += "import { z } from 'zod';\n"
	}
	if p.types.usedNames {
		imports += "import type * as types from './types.js';\n"
	}
	if p.usedWire {
		imports += "import * as wire from './zod/wire.js';\n"
	}
	f.add("zod/wire.ts", string(withoutCR([]byte(typescript.ZodWire))))
	f.add("zod.ts", strings.TrimLeft(imports+"\n", "\n")+p.declarations.String()+
		"/** The schema of each procedure's input. */\nexport const inputs = "+inputs+";\n")
	return nil
}

type zodState int

const (
	undeclared zodState = iota
	declaring
	recursive // still declaring, and reached from within itself
	declared
)

// A zodPrinter writes schemas, and declares each named one before its first use.
type zodPrinter struct {
	*source
	types        *tsPrinter
	state        map[*describe.Named]zodState
	declarations strings.Builder

	exact             bool // the type being declared is a result's too, so its members are never undefined
	usedZod, usedWire bool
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
			b.WriteString(p.input(group[0].In, inner) + ",\n")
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
	base, named := p.Unwrap(t)
	var text string
	if named != nil {
		text = p.reference(named)
	} else {
		text = p.shape(base, at, indent)
	}
	if base.Enum == nil || jsonschema.Primitive(base) {
		for _, c := range at.Constraints(p.validator, base) {
			text += p.check(c, base, named == nil && base.Enum == nil, at.ZeroPasses)
		}
	}
	switch {
	case at.Required() && base.Kind == schema.Any:
		return text + ".refine((v) => v !== null, 'is required')"
	case t != base && !at.Required():
		return text + ".nullable()"
	default:
		return text
	}
}

func (p *zodPrinter) reference(named *describe.Named) string {
	name := named.Name + "Schema"
	switch p.state[named] {
	case declaring, recursive:
		p.state[named] = recursive
		return p.z("lazy(() => %s)", name)
	case undeclared:
		p.state[named] = declaring
		outer := p.exact
		p.exact = named.Output && p.types.inputNames[named] == ""
		text := p.shape(named.Type, jsonschema.Place{}, "")
		p.exact = outer
		var annotation string
		if p.state[named] == recursive { // TypeScript can't infer it
			annotation = ": " + p.z("ZodType<%[1]s, %[1]s>", p.types.print(named.Type, asInput, ""))
		}
		p.state[named] = declared
		p.declarations.WriteString(jsDoc(p.typeDoc(named.Type), "") + "export const " + name + annotation + " = " + text + ";\n\n")
	}
	return name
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
	case schema.String:
		return p.wire("string()")
	case schema.Bytes:
		return p.wire("base64()")
	case schema.Time:
		return p.wire("time(%s)", tsString(t.Expected()))
	case schema.Text:
		return p.z("string(%s)", p.expected(t))
	case schema.Pointer: // one that contains itself
		return p.value(t.Elem, at, indent) + ".nullable()"
	case schema.Slice, schema.Array:
		return p.array(t, at, indent)
	case schema.Map:
		return p.record(t, at, indent)
	case schema.Struct:
		return p.object(t, indent)
	}
	if t.Wire != nil {
		return p.value(t.Wire, jsonschema.Place{}, indent)
	}
	return p.wire("json()")
}

func (p *zodPrinter) enum(t *schema.Type, at jsonschema.Place, indent string) string {
	if !jsonschema.Primitive(t) {
		plain := *t
		plain.Enum = nil
		return p.wire("loosely<%s>(%s, %s)", enumUnion(t), p.shape(&plain, at, indent), tsString(t.Expected()))
	}
	values := make([]string, len(t.Enum))
	for i, v := range t.Enum {
		values[i] = v.JSON
	}
	if t.Kind == schema.String {
		return p.z("enum(%s, %s)", tsList(values), p.expected(t))
	}
	return p.z("literal(%s, %s)", tsList(values), p.expected(t))
}

// tsList returns an array literal of JSON values.
func tsList(values []string) string {
	literals := make([]string, len(values))
	for i, v := range values {
		literals[i] = tsLiteral(v)
	}
	return "[" + strings.Join(literals, ", ") + "]"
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
	switch t.Key.Kind {
	case schema.Int:
		key = p.z(`string().regex(/^[+-]?\d+$/)`)
	case schema.Uint:
		key = p.z(`string().regex(/^\d+$/)`)
	case schema.Text:
		key = p.z("string()")
	default:
		key = p.value(t.Key, at.Keys(t), indent)
		if t.Key.Enum != nil {
			kind = "partialRecord"
		}
	}
	return p.z("%s(%s, %s, %s)", kind, key, p.value(t.Elem, at.Elements(t), indent), p.wire("map"))
}

// inherited lists the members that every JavaScript object seems to have.
var inherited = []string{"constructor", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable", "toLocaleString", "toString", "valueOf"}

func (p *zodPrinter) object(t *schema.Type, indent string) string {
	var members, relations strings.Builder
	inner := indent + tsIndent
	for _, f := range t.Fields {
		text := p.value(f.Type, jsonschema.FieldPlace(f, t), inner)
		if !f.Required && p.exact {
			text = p.wire("omittable(%s)", text)
		} else if !f.Required {
			text += ".optional()"
		}
		if slices.Contains(inherited, f.Name) {
			text = p.wire("own(%s)", text)
		}
		members.WriteString("\n" + inner + zodKey(f.Name) + ": " + text + ",")
		relations.WriteString(p.relations(f, t))
	}
	if len(t.Fields) > 0 {
		members.WriteString("\n" + indent)
	}
	return p.z("object({%s}, %s)", members.String(), p.expected(t)) + relations.String()
}
