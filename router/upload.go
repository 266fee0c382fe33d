package router

import (
	"errors"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// setInput puts the input in the request: as JSON, or as an upload if it has files.
func (c *caller) setInput(input any) error {
	rest, files, err := takeFiles(input)
	if err != nil {
		return err
	}
	text, err := schema.Encoder{Unchecked: true}.Marshal(nil, rest)
	if err != nil {
		return err
	}
	if len(files) == 0 {
		c.JSON = text
		return nil
	}
	if !c.procedure.Uploads {
		return errors.New("the procedure takes no files")
	}

	parts := append(files, engine.Part{Field: "input", Body: strings.NewReader(string(text))})
	next := func() (engine.Part, error) {
		if len(parts) == 0 {
			return engine.Part{}, io.EOF
		}
		part := parts[0]
		parts = parts[1:]
		return part, nil
	}
	c.Upload = &engine.Upload{Next: next}
	return nil
}

// takeFiles returns the files among an input's fields, and the value whose JSON is the rest of it.
func takeFiles(input any) (rest any, files []engine.Part, err error) {
	if members, ok := input.(map[string]any); ok && members != nil {
		others := maps.Clone(members)
		for _, name := range slices.Sorted(maps.Keys(members)) {
			if parts, isFile := partsOf(name, members[name]); isFile {
				files = append(files, parts...)
				delete(others, name)
			}
		}
		return others, files, nil
	}

	v := reflect.Indirect(reflect.ValueOf(input))
	if v.Kind() != reflect.Struct {
		return input, nil, nil
	}
	t, err := schema.Of(v.Type())
	if err != nil {
		return nil, nil, err
	}
	for _, f := range t.FileFields() {
		if value, present := f.Get(v); present {
			parts, _ := partsOf(f.Name, value.Interface())
			files = append(files, parts...)
		}
	}
	return input, files, nil // the encoder leaves out a struct's files
}

// partsOf returns the parts for a File, a *File or a slice of Files. It reports false for any other value.
// The zero File stands for one that is not sent.
func partsOf(field string, value any) ([]engine.Part, bool) {
	var files []procedure.File
	switch value := value.(type) {
	case procedure.File:
		files = append(files, value)
	case *procedure.File:
		if value != nil {
			files = append(files, *value)
		}
	default:
		list := reflect.ValueOf(value)
		if list.Kind() != reflect.Slice || list.Type().Elem() != reflect.TypeFor[procedure.File]() {
			return nil, false
		}
		files = list.Convert(reflect.TypeFor[[]procedure.File]()).Interface().([]procedure.File)
	}

	var parts []engine.Part
	for _, file := range files {
		if file.Body == nil && file.Name == "" {
			continue
		}
		part := engine.Part{Field: field, IsFile: true, Name: file.Name, ContentType: file.ContentType, Body: file.Body}
		if part.Body == nil {
			part.Body = strings.NewReader("")
		}
		parts = append(parts, part)
	}
	return parts, true
}
