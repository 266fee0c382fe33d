package codegen

import (
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// Short names for the two directions, which every generator uses throughout.
const (
	asInput  = describe.AsInput
	asOutput = describe.AsOutput
)

// maxTuple is the length past which a Go array is no longer spelt out as a tuple.
const maxTuple = 16

// A tsPrinter writes the TypeScript types of one module. It names no global type
// but the one for times, so a Go type may be called Record or Array.
type tsPrinter struct {
	*source
	time       string                     // the type of a time.Time: "string", or "globalThis.Date"
	inputNames map[*describe.Named]string // of the types that need a second declaration as inputs
	qualifier  string                     // goes before each declared name

	usedJSON  map[string]bool
	usedNames bool
}

func newTSPrinter(src *source, time string) *tsPrinter {
	return &tsPrinter{source: src, time: time, inputNames: src.InputNames(describe.DiffersAsInput), usedJSON: map[string]bool{}}
}

// importedAs returns a printer for another module, which imports p's declarations as a namespace.
func (p *tsPrinter) importedAs(namespace string) *tsPrinter {
	return &tsPrinter{p.source, p.time, p.inputNames, namespace + ".", map[string]bool{}, false}
}

// names returns every name that declarations exports.
func (p *tsPrinter) names() []string {
	var names []string
	for _, named := range p.Types {
		names = append(names, named.Name)
		if name, ok := p.inputNames[named]; ok {
			names = append(names, name)
		}
	}
	return names
}

// declarations exports each named type. They are aliases, not interfaces, so that they can pass for Json.
func (p *tsPrinter) declarations() string {
	var all []string
	declare := func(name string, t *schema.Type, dir describe.Direction) {
		all = append(all, jsDoc(p.typeDoc(t), "")+"export type "+name+" = "+p.shape(t, dir, "")+";\n")
	}
	for _, named := range p.Types {
		declare(named.Name, named.Type, describe.Direction(!named.Output))
		if name, ok := p.inputNames[named]; ok {
			declare(name, named.Type, asInput)
		}
	}
	return strings.Join(all, "\n")
}

// jsonImport returns the import that the types printed so far need, with a blank line after it, or "".
func (p *tsPrinter) jsonImport() string {
	names := slices.DeleteFunc([]string{"Json", "JsonInput"}, func(name string) bool { return !p.usedJSON[name] })
	if len(names) == 0 {
		return ""
	}
	return "import type { " + strings.Join(names, ", ") + " } from './runtime/index.js';\n\n"
}

// argument returns the type of a procedure's input, with undefined if a caller may leave it out.
func (p *tsPrinter) argument(t *schema.Type, indent string) string {
	if t.Kind == schema.None {
		return "undefined"
	}
	text := p.print(t, asInput, indent)
	if describe.MayBeLeftOut(t) {
		text += " | undefined"
	}
	return text
}

// print returns t's name, or else its shape. The indent is that of the line on which the type starts.
func (p *tsPrinter) print(t *schema.Type, dir describe.Direction, indent string) string {
	named := p.Named(t)
	if named == nil {
		return p.shape(t, dir, indent)
	}
	p.usedNames = true
	if name, ok := p.inputNames[named]; ok && dir == asInput {
		return p.qualifier + name
	}
	return p.qualifier + named.Name
}

func (p *tsPrinter) shape(t *schema.Type, dir describe.Direction, indent string) string {
	if t.Enum != nil {
		return enumUnion(t)
	}
	if t.Quoted {
		return "string"
	}
	switch t.Kind {
	case schema.None:
		return "null"
	case schema.Bool:
		return "boolean"
	case schema.Int, schema.Uint, schema.Float:
		return "number"
	case schema.Time:
		return p.time
	case schema.JSON, schema.Any:
		return p.json(t, dir, indent)
	case schema.Pointer, schema.Optional:
		return strings.TrimSuffix(p.print(t.Elem, dir, indent), " | null") + " | null"
	case schema.Slice, schema.Array:
		return p.array(t, dir, indent)
	case schema.Map:
		return p.dictionary(t, dir, indent)
	case schema.Struct:
		return p.object(t, dir, indent)
	default:
		return "string"
	}
}

func enumUnion(t *schema.Type) string {
	var literals []string
	for _, v := range t.Enum {
		literals = append(literals, tsLiteral(v.JSON))
	}
	return strings.Join(literals, " | ")
}

func (p *tsPrinter) json(t *schema.Type, dir describe.Direction, indent string) string {
	if t.Wire != nil {
		return p.print(t.Wire, dir, indent)
	}
	name := "Json"
	if dir == asInput {
		name = "JsonInput"
	}
	p.usedJSON[name] = true
	return name
}

func (p *tsPrinter) array(t *schema.Type, dir describe.Direction, indent string) string {
	element := p.print(t.Elem, dir, indent)
	var text string
	switch {
	case t.Kind == schema.Array && t.Go.Len() <= maxTuple:
		text = "[" + strings.Join(slices.Repeat([]string{element}, t.Go.Len()), ", ") + "]"
	case strings.HasPrefix(element, "readonly ") || p.isUnion(t.Elem):
		text = "(" + element + ")[]"
	default:
		text = element + "[]"
	}
	if dir == asInput {
		return "readonly " + text
	}
	return text
}

// isUnion reports whether t is printed as one.
func (p *tsPrinter) isUnion(t *schema.Type) bool {
	return p.Named(t) == nil &&
		(t.Enum != nil || t.Kind == schema.Pointer || t.Kind == schema.Optional || t.Wire != nil && p.isUnion(t.Wire))
}

func (p *tsPrinter) dictionary(t *schema.Type, dir describe.Direction, indent string) string {
	value := p.print(t.Elem, dir, indent)
	switch {
	case t.Key.Enum != nil:
		return "{ [key in " + p.print(t.Key, dir, indent) + "]?: " + value + " }"
	case t.Key.Kind == schema.Int || t.Key.Kind == schema.Uint:
		return "{ [key: `${number}`]: " + value + " }"
	default:
		return "{ [key: string]: " + value + " }"
	}
}

func (p *tsPrinter) object(t *schema.Type, dir describe.Direction, indent string) string {
	if len(t.Fields) == 0 {
		return "{ [key: string]: never }"
	}
	var b strings.Builder
	inner := indent + tsIndent
	for _, f := range t.Fields {
		var tags []string
		if dir == asInput && f.Default != nil {
			tags = append(tags, "@default "+tsLiteral(string(f.Default)))
		}
		present, optional := describe.FieldShape(f, dir)
		key, value := tsKey(f.Name), p.print(present, dir, inner)
		if optional {
			key += "?"
		}
		if optional && dir == asInput {
			value += " | undefined" // JSON.stringify leaves such a member out
		}
		b.WriteString(jsDoc(p.fieldDoc(f), inner, tags...) + inner + key + ": " + value + ";\n")
	}
	return "{\n" + b.String() + indent + "}"
}
