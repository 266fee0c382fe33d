package codegen

import (
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	js "github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
)

// This file has the parts of an OpenAPI document for bodies that are no single JSON value.

// uploadBody describes a form with the part "input", and a part for each file.
func (d *document) uploadBody(p *engine.Procedure) js.Object {
	var parts, encoding js.Object
	var required []string

	fields := slices.DeleteFunc(slices.Clone(p.In.Fields), (*schema.Field).IsFile)
	if len(fields) > 0 {
		parts = parts.With("input", d.schemas.Schema(p.In, asInput))
		encoding = encoding.With("input", js.With("contentType", "application/json"))
	}
	if slices.ContainsFunc(fields, func(f *schema.Field) bool { return f.Required }) {
		required = append(required, "input")
	}

	for _, f := range p.In.FileFields() {
		parts = parts.With(f.Name, d.filePart(f, p.In))
		if types := f.FileRules().Types; types != nil {
			encoding = encoding.With(f.Name, js.With("contentType", strings.Join(types, ", ")))
		}
		if f.Required {
			required = append(required, f.Name)
		}
	}

	form := js.With("schema", js.ObjectOf(parts, required...))
	if encoding != nil {
		form = form.With("encoding", encoding)
	}
	return js.With("required", true).With("content", js.With("multipart/form-data", form))
}

// filePart returns the schema of a file field of the struct in. OpenAPI counts the length of binary data in bytes.
func (d *document) filePart(f *schema.Field, in *schema.Type) js.Object {
	sized := func(file js.Object) js.Object {
		rules := f.FileRules()
		if rules.MinSize > 0 {
			file = file.With("minLength", rules.MinSize)
		}
		if rules.MaxSize > 0 {
			file = file.With("maxLength", rules.MaxSize)
		}
		return file
	}
	s := d.schemas.Field(f, in, asInput)
	if file, ok := s.Get("items").(js.Object); ok {
		return s.With("items", sized(file))
	}
	return sized(s)
}

func (d *document) downloadResponses(p *engine.Procedure) js.Object {
	header := func(description string) js.Object {
		return js.With("description", description).With("schema", js.Typed("string"))
	}
	headers := js.With("Content-Disposition", header("The file's name, and whether a browser may show it.")).
		With("ETag", header("The file's version, if it has one."))
	file := func(description string) js.Object {
		content := js.With("*/*", js.With("schema", d.schemas.Schema(p.Out, asOutput)))
		return js.With("description", description).With("headers", headers).With("content", content)
	}
	return js.With("200", file("The file.")).
		With("206", file("The part of the file that the header Range asks for.")).
		With("304", js.With("description", "The file has the version in the header If-None-Match."))
}

// streamResponse describes a streaming mutation's events. OpenAPI 3.1 has no word for
// the items of a stream, so the schema is that of each event's data, as SDK generators expect.
func (d *document) streamResponse(p *engine.Procedure) js.Object {
	typed := func(name string) js.Object {
		return js.With("type", js.Typed("string").With("const", name))
	}
	event := js.With("oneOf", []js.Object{
		js.ObjectOf(typed("data").With("data", d.schemas.Schema(p.Out, asOutput)), "type", "data"),
		js.ObjectOf(typed("complete"), "type"),
		js.ObjectOf(typed("error").With("error", d.anyError(p.Declared)), "type", "error"),
	})
	description := "Server-sent events, each with JSON of this schema as its data. " +
		"The last has the type complete or error; a stream that ends otherwise was cut."
	return js.With("description", description).With("content", js.With("text/event-stream", js.With("schema", event)))
}
