package jsonschema

import (
	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// object returns the schema of the struct t, with the required members of first before its own.
// Files are not among the members, since they travel beside the JSON.
func (p *Printer) object(t *schema.Type, dir describe.Direction, first Object) Object {
	var properties Object
	var required []string
	for _, member := range first {
		properties = append(properties, member)
		required = append(required, member.Name)
	}
	for _, f := range t.Fields {
		if f.IsFile() {
			continue
		}
		properties = append(properties, Member{Name: f.Name, Value: p.Field(f, t, dir)})
		if _, optional := describe.FieldShape(f, dir); !optional {
			required = append(required, f.Name)
		}
	}
	return ObjectOf(properties, required...)
}

// Field returns the schema of a field of the struct in, where the field is present.
func (p *Printer) Field(f *schema.Field, in *schema.Type, dir describe.Direction) Object {
	present, _ := describe.FieldShape(f, dir)
	if f.IsFile() {
		present = present.Base() // a form has no null
	}
	var at Place
	if dir == describe.AsInput {
		at = FieldPlace(f, in)
	}
	s := p.value(present, dir, at)
	if dir == describe.AsInput && f.Default != nil {
		s = s.With("default", jsontext.Value(f.Default))
	}
	if p.config.Docs != nil {
		s = s.Described(p.config.Docs.DescribeField(f))
	}
	return s
}

// union writes each case out with its tag. Tools read that better than an allOf of the tag and the case's struct.
func (p *Printer) union(t *schema.Type, dir describe.Direction) Object {
	var cases []Object
	var mapping Object
	for _, c := range t.Cases {
		tag := With(t.Tag, Typed("string").With("const", c.Tag))
		s := p.described(p.object(c.Type, dir, tag), c.Type)
		if p.config.Discriminators {
			name := p.names.Claim(p.nameOf(p.api.Named(t), dir) + describe.Pascal(c.Tag))
			p.definitions[name] = s
			s = p.Ref(name)
			mapping = mapping.With(c.Tag, s.Get("$ref"))
		}
		cases = append(cases, s)
	}
	if !p.config.Discriminators {
		return Typed("object").With("oneOf", cases)
	}
	return With("oneOf", cases).With("discriminator", With("propertyName", t.Tag).With("mapping", mapping))
}
