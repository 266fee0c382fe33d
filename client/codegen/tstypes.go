package codegen

import (
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
)

// Short names for the two directions, which every generator uses throughout.
const (
	asInput  = describe.AsInput
	asOutput = describe.AsOutput
)

// maxTuple is the length past which a Go array is no longer spelt out as a tuple.
const maxTuple = 16

// A tsPrinter writes the TypeScript types of one module. It reaches global types
// only through globalThis, so a Go type may be called Record or Array.
type tsPrinter struct {
	*source
	time       string                     // the type of a time.Time: "string", or "globalThis.Date"
	inputNames map[*describe.Named]string // of the types that need a second declaration as inputs
	qualifier  string                     // goes before each declared name

	usedJSON  map[string]bool
	usedNames bool
}

func newTSPrinter(src *source, time string) *tsPrinter {
	p := &tsPrinter{source: src, time: time, usedJSON: map[string]bool{}}
	p.inputNames = src.InputNames(func(t *schema.Type) bool {
		return describe.DiffersAsInput(t) || src.strict && describe.AnyType(t, p.narrowsAField)
	})
	return p
}

// importedAs returns a printer for another module, which imports p's declarations as a namespace.
func (p *tsPrinter) importedAs(namespace string) *tsPrinter {
	return &tsPrinter{
		source:     p.source,
		time:       p.time,
		inputNames: p.inputNames,
		qualifier:  namespace + ".",
		usedJSON:   map[string]bool{},
	}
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
		shape := p.shape(t, tsSpot{dir: dir})
		if !strings.HasPrefix(shape, "\n") {
			shape = " " + shape
		}
		all = append(all, jsDoc(p.typeDoc(t), "")+"export type "+name+" ="+shape+";\n")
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

// A tsSpot is where a type is printed.
type tsSpot struct {
	dir    describe.Direction
	place  jsonschema.Place // the rules of an input there
	indent string           // of the line on which the type starts
}

func (s tsSpot) at(place jsonschema.Place) tsSpot {
	s.place = place
	return s
}

// print returns t's name, or else its shape. The indent is that of the line on which the type starts.
func (p *tsPrinter) print(t *schema.Type, dir describe.Direction, indent string) string {
	return p.value(t, tsSpot{dir: dir, indent: indent})
}

func (p *tsPrinter) value(t *schema.Type, spot tsSpot) string {
	t = describe.Travelling(t, spot.dir)
	if literals := p.literals(t, spot.place); literals != nil {
		return literalUnion(literals)
	}
	named := p.Named(t)
	if named == nil {
		return p.shape(t, spot)
	}
	p.usedNames = true
	if name, ok := p.inputNames[named]; ok && spot.dir == asInput {
		return p.qualifier + name
	}
	return p.qualifier + named.Name
}

// literals returns the values to which [WithStrictTypes] narrows a t at a place, or nil if it doesn't.
func (p *tsPrinter) literals(t *schema.Type, at jsonschema.Place) []string {
	if !p.strict {
		return nil
	}
	return at.Literals(p.validator, t)
}

// narrowsAField reports whether some field of t has literals, in itself or in its elements or keys.
func (p *tsPrinter) narrowsAField(t *schema.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f *schema.Field) bool {
		return p.narrows(f.Type, jsonschema.FieldPlace(f, t))
	})
}

func (p *tsPrinter) narrows(t *schema.Type, at jsonschema.Place) bool {
	if at.Rules == nil {
		return false
	}
	t = t.Base()
	return p.literals(t, at) != nil ||
		t.Key != nil && p.narrows(t.Key, at.Keys(t)) ||
		t.Elem != nil && p.narrows(t.Elem, at.Elements(t))
}

// shape writes t out, whether or not it has a name.
func (p *tsPrinter) shape(t *schema.Type, spot tsSpot) string {
	if t.Enum != nil {
		return literalUnion(describe.EnumValues(t))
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
	case schema.String, schema.Bytes, schema.Text:
		return "string"
	case schema.Time:
		return p.time
	case schema.JSON, schema.Any:
		return p.json(t, spot)
	case schema.Pointer, schema.Optional:
		return strings.TrimSuffix(p.value(t.Elem, spot), " | null") + " | null"
	case schema.Slice, schema.Array:
		return p.array(t, spot)
	case schema.Map:
		return p.dictionary(t, spot)
	case schema.Struct:
		return p.object(t, spot)
	case schema.Union:
		return p.union(t, spot)
	case schema.File:
		if spot.dir == asInput {
			return "globalThis.Blob" // which a File is too
		}
		return "globalThis.File"
	}
	panic(describe.UnknownKind(t))
}

// literalUnion returns the type that has just these JSON values.
func literalUnion(values []string) string {
	return strings.Join(tsLiterals(values), " | ")
}

func (p *tsPrinter) json(t *schema.Type, spot tsSpot) string {
	if t.Wire != nil {
		return p.value(t.Wire, spot.at(jsonschema.Place{}))
	}
	name := "Json"
	if spot.dir == asInput {
		name = "JsonInput"
	}
	p.usedJSON[name] = true
	return name
}

func (p *tsPrinter) array(t *schema.Type, spot tsSpot) string {
	inner := spot.at(spot.place.Elements(t))
	element := p.value(t.Elem, inner)
	var text string
	switch {
	case t.Kind == schema.Array && t.Go.Len() <= maxTuple:
		text = "[" + strings.Join(slices.Repeat([]string{element}, t.Go.Len()), ", ") + "]"
	case strings.HasPrefix(element, "readonly ") || p.hasBars(t.Elem) || p.literals(t.Elem, inner.place) != nil:
		text = "(" + element + ")[]"
	default:
		text = element + "[]"
	}
	if spot.dir == asInput {
		return "readonly " + text
	}
	return text
}

// hasBars reports whether t is printed as alternatives, which need parentheses before a [].
func (p *tsPrinter) hasBars(t *schema.Type) bool {
	if p.Named(t) != nil {
		return false
	}
	return t.Enum != nil || t.Kind == schema.Pointer || t.Kind == schema.Optional || t.Wire != nil && p.hasBars(t.Wire)
}

func (p *tsPrinter) dictionary(t *schema.Type, spot tsSpot) string {
	value := p.value(t.Elem, spot.at(spot.place.Elements(t)))
	keys := spot.at(spot.place.Keys(t))
	switch {
	case t.Key.Kind == schema.String && p.literals(t.Key, keys.place) != nil:
		return "{ [key in " + p.value(t.Key, keys) + "]?: " + value + " }"
	case t.Key.Enum != nil:
		return "{ [key in " + p.value(t.Key, spot.at(jsonschema.Place{})) + "]?: " + value + " }"
	case t.Key.Kind == schema.Int || t.Key.Kind == schema.Uint:
		return "{ [key: `${number}`]: " + value + " }"
	default:
		return "{ [key: string]: " + value + " }"
	}
}

func (p *tsPrinter) object(t *schema.Type, spot tsSpot) string {
	if len(t.Fields) == 0 {
		return "{ [key: string]: never }"
	}
	var members strings.Builder
	for _, f := range t.Fields {
		inner := tsSpot{dir: spot.dir, indent: spot.indent + tsIndent}
		if spot.dir == asInput {
			inner.place = jsonschema.FieldPlace(f, t)
		}
		members.WriteString(p.member(f, inner))
	}
	return "{\n" + members.String() + spot.indent + "}"
}

// member returns the lines of a field, with its comment.
func (p *tsPrinter) member(f *schema.Field, spot tsSpot) string {
	present, optional := describe.FieldShape(f, spot.dir)
	key := tsKey(f.Name)
	value := p.value(present, spot)
	if optional {
		key += "?"
	}
	if optional && spot.dir == asInput {
		value += " | undefined" // JSON.stringify leaves such a member out
	}

	var tags []string
	if spot.dir == asInput && f.Default != nil {
		tags = append(tags, "@default "+tsLiteral(string(f.Default)))
	}
	return jsDoc(p.fieldDoc(f), spot.indent, tags...) + spot.indent + key + ": " + value + ";\n"
}

// union puts each case on a line of its own. A union always has a name, so this is only ever a declaration.
func (p *tsPrinter) union(t *schema.Type, spot tsSpot) string {
	inner := tsSpot{dir: spot.dir, indent: spot.indent + tsIndent}
	var cases strings.Builder
	for _, c := range t.Cases {
		text := "{ " + tsKey(t.Tag) + ": " + tsString(c.Tag) + " }"
		if len(c.Type.Fields) > 0 { // the type of an empty struct allows no member, not even the tag
			text = "(" + text + " & " + p.value(c.Type, inner) + ")"
		}
		cases.WriteString("\n" + inner.indent + "| " + text)
	}
	return cases.String()
}
