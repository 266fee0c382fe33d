package codegen

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// A schemaPrinter writes JSON Schemas, and remembers the named types that they refer to.
type schemaPrinter struct {
	*source
	inputNames map[*describe.Named]string
	components map[string]object
}

func newSchemaPrinter(src *source) *schemaPrinter {
	p := &schemaPrinter{source: src, components: map[string]object{}}
	// Rules don't bind a result, so a type that has any is another as an input.
	p.inputNames = src.inputNames(func(t *schema.Type) bool {
		differs := differsAsInput(t)
		t.Walk(func(t *schema.Type, _ *schema.Field) {
			differs = differs || slices.ContainsFunc(t.Fields, func(f *schema.Field) bool {
				return f.Default != nil || f.Tag.Get("validate") != ""
			})
		})
		return differs
	})
	return p
}

// declarations returns the named schemas that have been referred to, sorted by name.
func (p *schemaPrinter) declarations() object {
	var all object
	for name, s := range p.components {
		all.set(name, s)
	}
	slices.SortFunc(all, func(a, b member) int { return strings.Compare(a.name, b.name) })
	return all
}

func (p *schemaPrinter) reference(named *describe.Named, dir direction) object {
	name := named.Name
	if other, ok := p.inputNames[named]; ok && dir == asInput {
		name = other
	}
	if _, ok := p.components[name]; !ok {
		p.components[name] = nil // it may refer to itself
		s := p.shape(named.Type, dir, place{})
		s.describe(p.typeDoc(named.Type))
		p.components[name] = s
	}
	return ref(name)
}

// value returns the schema of a t. An output's place is the zero one.
func (p *schemaPrinter) value(t *schema.Type, dir direction, at place) object {
	base, named := p.unwrap(t)
	var s object
	if named != nil {
		s = p.reference(named, dir)
	} else {
		s = p.shape(base, dir, at)
	}

	var limits object
	for _, c := range p.constraints(at.rules, base, at.in) {
		limits.constrain(keywords(c, base))
	}
	if at.zeroPasses && limits != nil {
		limits = anyOf(object{{"const", jsontext.Value(zeroJSON(base))}}, limits)
	}
	s.constrain(limits)

	switch {
	case at.required() && base.Kind == schema.Any:
		return object{{"not", typed("null")}}
	case t != base && !at.required():
		return nullable(s)
	default:
		return s
	}
}

func (p *schemaPrinter) shape(t *schema.Type, dir direction, at place) object {
	if t.Enum != nil {
		plain := *t
		plain.Enum = nil
		values := make([]string, len(t.Enum))
		for i, v := range t.Enum {
			values[i] = v.JSON
		}
		s := slices.DeleteFunc(p.shape(&plain, dir, at), func(m member) bool { return m.name != "type" })
		return append(s, member{"enum", rawValues(values)})
	}
	if t.Quoted {
		return typed("string")
	}
	switch t.Kind {
	case schema.None:
		return typed("null")
	case schema.Bool:
		return typed("boolean")
	case schema.Int, schema.Uint:
		return integerSchema(t)
	case schema.Float:
		return object{{"type", "number"}, {"format", map[int]string{32: "float", 64: "double"}[t.Go.Bits()]}}
	case schema.String, schema.Text:
		return typed("string")
	case schema.Bytes:
		return object{{"type", "string"}, {"contentEncoding", "base64"}}
	case schema.Time:
		return object{{"type", "string"}, {"format", "date-time"}}
	case schema.Pointer: // one that contains itself
		return nullable(p.value(t.Elem, dir, at))
	case schema.Slice, schema.Array:
		s := object{{"type", "array"}, {"items", p.value(t.Elem, dir, at.elements(t))}}
		if t.Kind == schema.Array {
			s = append(s, member{"minItems", t.Go.Len()}, member{"maxItems", t.Go.Len()})
		}
		return s
	case schema.Map:
		return p.dictionary(t, dir, at)
	case schema.Struct:
		return p.object(t, dir)
	}
	if t.Wire != nil {
		return p.value(t.Wire, dir, place{})
	}
	return object{}
}

func integerSchema(t *schema.Type) object {
	s, bits := typed("integer"), t.Go.Bits()
	switch {
	case t.Kind == schema.Int && bits >= 32:
		s.set("format", "int"+strconv.Itoa(bits))
	case t.Kind == schema.Int:
		s = append(s, member{"minimum", -1 << (bits - 1)}, member{"maximum", 1<<(bits-1) - 1})
	case bits < 64:
		s = append(s, member{"minimum", 0}, member{"maximum", uint64(1)<<bits - 1})
	default:
		s.set("minimum", 0)
	}
	return s
}

func (p *schemaPrinter) dictionary(t *schema.Type, dir direction, at place) object {
	s := object{{"type", "object"}, {"additionalProperties", p.value(t.Elem, dir, at.elements(t))}}
	switch t.Key.Kind {
	case schema.Int:
		s.set("propertyNames", object{{"pattern", `^[+-]?[0-9]+$`}})
	case schema.Uint:
		s.set("propertyNames", object{{"pattern", `^[0-9]+$`}})
	case schema.String:
		if key := p.value(t.Key, dir, at.keys(t)); len(key) > 1 || t.Key.Enum != nil {
			s.set("propertyNames", key)
		}
	}
	return s
}

func (p *schemaPrinter) object(t *schema.Type, dir direction) object {
	var properties object
	var required []string
	for _, f := range t.Fields {
		present, optional := fieldShape(f, dir)
		var at place
		if dir == asInput {
			at = fieldPlace(f, t)
		}
		s := p.value(present, dir, at)
		if dir == asInput && f.Default != nil {
			s.set("default", jsontext.Value(f.Default))
		}
		s.describe(p.fieldDoc(f))
		properties.set(f.Name, s)
		if !optional {
			required = append(required, f.Name)
		}
	}
	return objectOf(properties, required...)
}

// keywords returns what c asks of a value of t, or nil if JSON Schema can't say it.
func keywords(c constraint, t *schema.Type) object {
	var s object
	switch {
	case c.operator != "":
		return boundKeywords(c, t)
	case c.unique:
		s.set("uniqueItems", true)
	case c.values != nil:
		s.set("enum", rawValues(c.values))
	case c.pattern != "":
		s.set("pattern", c.pattern)
	}
	if c.format != "" {
		s.set("format", c.format)
	}
	if c.negated {
		return object{{"not", s}}
	}
	return s
}

var (
	numberKeywords = map[string]string{">=": "minimum", "<=": "maximum", ">": "exclusiveMinimum", "<": "exclusiveMaximum", "===": "const"}
	lengthNouns    = map[schema.Kind]string{schema.String: "Length", schema.Slice: "Items", schema.Map: "Properties"}
)

func boundKeywords(c constraint, t *schema.Type) object {
	if t.Kind == schema.Int || t.Kind == schema.Uint || t.Kind == schema.Float {
		return object{{numberKeywords[c.operator], jsontext.Value(c.limit)}}
	}
	noun := lengthNouns[t.Kind]
	n, _ := strconv.ParseInt(c.limit, 10, 64)
	least, most := int64(0), int64(math.MaxInt64)
	switch c.operator {
	case ">=":
		least = n
	case ">":
		least = n + 1
	case "<=":
		most = n
	case "<":
		most = n - 1
	default:
		least, most = n, n
	}
	var s object
	if noun != "" && least > 0 {
		s.set("min"+noun, least)
	}
	if noun != "" && most < math.MaxInt64 {
		s.set("max"+noun, max(most, 0))
	}
	return s
}

func rawValues(values []string) []jsontext.Value {
	raw := make([]jsontext.Value, len(values))
	for i, v := range values {
		raw[i] = jsontext.Value(v)
	}
	return raw
}

func typed(name string) object { return object{{"type", name}} }

func ref(name string) object { return object{{"$ref", "#/components/schemas/" + name}} }

func objectOf(properties object, required ...string) object {
	s := object{{"type", "object"}, {"properties", properties}}
	if len(required) > 0 {
		s.set("required", required)
	}
	return s
}

func anyOf(choices ...object) object {
	if len(choices) == 1 {
		return choices[0]
	}
	return object{{"anyOf", choices}}
}

// nullable adds null to the types of s where no other keyword would then refuse it.
func nullable(s object) object {
	if len(s) == 0 {
		return s
	}
	if name, ok := s[0].value.(string); ok && s[0].name == "type" && name != "null" &&
		!slices.ContainsFunc([]string{"enum", "const", "not", "allOf", "anyOf"}, s.has) {
		s[0].value = []string{name, "null"}
		return s
	}
	return anyOf(s, typed("null"))
}

// An object is a JSON object that keeps its members in order.
type object []member

type member struct {
	name  string
	value any
}

// set adds a member that o doesn't have.
func (o *object) set(name string, value any) { *o = append(*o, member{name, value}) }

func (o object) has(name string) bool {
	return slices.ContainsFunc(o, func(m member) bool { return m.name == name })
}

// constrain adds keywords to a schema. Those that it has already go under allOf, so that both hold.
func (o *object) constrain(keywords object) {
	for _, m := range keywords {
		switch at := slices.IndexFunc(*o, func(m member) bool { return m.name == "allOf" }); {
		case !o.has(m.name):
			*o = append(*o, m)
		case at < 0:
			o.set("allOf", []object{{m}})
		default:
			(*o)[at].value = append((*o)[at].value.([]object), object{m})
		}
	}
}

// describe gives o a description, in place of any that it has.
func (o *object) describe(d doc) {
	if d == (doc{}) {
		return
	}
	*o = slices.DeleteFunc(*o, func(m member) bool { return m.name == "description" || m.name == "deprecated" })
	o.set("description", d.String())
	if d.deprecated != "" {
		o.set("deprecated", true)
	}
}

// MarshalJSONTo writes the members in order.
func (o object) MarshalJSONTo(enc *jsontext.Encoder) error {
	if err := enc.WriteToken(jsontext.BeginObject); err != nil {
		return err
	}
	for _, m := range o {
		if err := enc.WriteToken(jsontext.String(m.name)); err != nil {
			return err
		}
		if err := json.MarshalEncode(enc, m.value); err != nil {
			return err
		}
	}
	return enc.WriteToken(jsontext.EndObject)
}
