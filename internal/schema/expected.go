package schema

import (
	"strings"
	"time"
)

// Expected says what a value must be to have type t.
func (t *Type) Expected() string {
	switch {
	case t.Enum != nil:
		values := make([]string, len(t.Enum))
		for i, v := range t.Enum {
			values[i] = v.JSON
		}
		return "must be one of: " + strings.Join(values, ", ")
	case t.Quoted:
		return "must be a string that holds " + t.noun()
	default:
		return "must be " + t.noun()
	}
}

// noun says what values of t are. It is for end users, so it never names a Go type.
func (t *Type) noun() string {
	if t.Format != "" {
		return t.Format.noun()
	}
	switch t.Kind {
	case Bool:
		return "true or false"
	case Int, Uint:
		return "an integer"
	case Float:
		return "a number"
	case String:
		return "a string"
	case Bytes:
		return "a base64 string"
	case Time:
		return "a date and time in RFC 3339 form, such as " + exampleTime.Format(time.RFC3339)
	case Text:
		if t.Go.Name() == "UUID" {
			return FormatUUID.noun()
		}
		return "a string in the expected form"
	case Slice, Array:
		return "an array"
	case Map, Struct, Union:
		return "an object"
	case File:
		return "a file, sent as a part of a multipart form"
	case Pointer, Optional:
		return t.Elem.noun()
	case JSON:
		if t.Wire != nil && (t.Go == numberType || t.Wire.Base().Kind == Time) {
			return t.Wire.noun()
		}
	case None, Any:
	}
	return "a value in the expected form"
}

func (f Format) noun() string {
	return formats[f].noun + ", such as " + f.Example()
}

// expectedTags says what the tag of the union t must be.
func (t *Type) expectedTags() string {
	tags := make([]string, len(t.Cases))
	for i, c := range t.Cases {
		tags[i] = string(AppendString(nil, c.Tag))
	}
	return "one of: " + strings.Join(tags, ", ")
}
