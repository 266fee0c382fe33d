package jsonschema

import (
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// An Object is a JSON object that keeps its members in order: a schema, or a part of a document around one.
// Its methods never change it; they return a new Object.
type Object []Member

// A Member is one member of an [Object].
type Member struct {
	Name  string
	Value any
}

// With returns an object of one member.
func With(name string, value any) Object {
	return Object{}.With(name, value)
}

// With returns o with a member after the others, in place of any of that name.
func (o Object) With(name string, value any) Object {
	return append(o.Without(name), Member{Name: name, Value: value})
}

// Without returns o without the member of that name.
func (o Object) Without(name string) Object {
	return slices.DeleteFunc(slices.Clone(o), func(m Member) bool { return m.Name == name })
}

// Get returns the value of a member, or nil if there is none.
func (o Object) Get(name string) any {
	if at := o.index(name); at >= 0 {
		return o[at].Value
	}
	return nil
}

func (o Object) has(name string) bool { return o.index(name) >= 0 }

func (o Object) index(name string) int {
	return slices.IndexFunc(o, func(m Member) bool { return m.Name == name })
}

// Described returns o with a description, in place of any that it has. An empty description changes nothing.
func (o Object) Described(description string, deprecated bool) Object {
	if description == "" {
		return o
	}
	o = o.Without("deprecated").With("description", description)
	if deprecated {
		return o.With("deprecated", true)
	}
	return o
}

// constrained returns the schema o with more keywords. Those that it has already go under allOf, so that both hold.
func (o Object) constrained(keywords Object) Object {
	o = slices.Clone(o)
	for _, keyword := range keywords {
		at := o.index("allOf")
		switch {
		case !o.has(keyword.Name):
			o = append(o, keyword)
		case at < 0:
			o = o.With("allOf", []Object{{keyword}})
		default:
			o[at].Value = slices.Concat(o[at].Value.([]Object), []Object{{keyword}})
		}
	}
	return o
}

// MarshalJSONTo writes the members in order.
func (o Object) MarshalJSONTo(enc *jsontext.Encoder) error {
	if err := enc.WriteToken(jsontext.BeginObject); err != nil {
		return err
	}
	for _, m := range o {
		if err := enc.WriteToken(jsontext.String(m.Name)); err != nil {
			return err
		}
		if err := json.MarshalEncode(enc, m.Value); err != nil {
			return err
		}
	}
	return enc.WriteToken(jsontext.EndObject)
}

// MarshalJSON is MarshalJSONTo for encoding/json.
func (o Object) MarshalJSON() ([]byte, error) {
	return json.Marshal(o, jsontext.AllowInvalidUTF8(true)) // which prefers MarshalJSONTo
}

// Typed returns the schema of any value of a JSON type, such as "string".
func Typed(name string) Object { return With("type", name) }

// ArrayOf returns the schema of an array of items.
func ArrayOf(items Object) Object { return Typed("array").With("items", items) }

// ObjectOf returns the schema of an object with these properties.
func ObjectOf(properties Object, required ...string) Object {
	s := Typed("object").With("properties", properties)
	if len(required) > 0 {
		return s.With("required", required)
	}
	return s
}

// AnyOf returns the schema of a value that fits one of the choices, or several.
func AnyOf(choices ...Object) Object {
	if len(choices) == 1 {
		return choices[0]
	}
	return With("anyOf", choices)
}

// nullable returns a schema that allows null too. It only adds to the types of s where no other keyword refuses null.
func nullable(s Object) Object {
	if len(s) == 0 {
		return s
	}
	name, single := s[0].Value.(string)
	refusesNull := slices.ContainsFunc([]string{"enum", "const", "not", "allOf", "anyOf", "oneOf"}, s.has)
	if s[0].Name != "type" || !single || name == "null" || refusesNull {
		return AnyOf(s, Typed("null"))
	}
	return append(With("type", []string{name, "null"}), s[1:]...)
}

// raw wraps values that are JSON already.
func raw(values []string) []jsontext.Value {
	wrapped := make([]jsontext.Value, len(values))
	for i, v := range values {
		wrapped[i] = jsontext.Value(v)
	}
	return wrapped
}
