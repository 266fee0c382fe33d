package trpc

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"slices"

	"github.com/treerpc/treerpc/internal/describe/idl"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// uploadTarget returns the procedure that r names, if r is FormData for a mutation with files.
func (h *handler) uploadTarget(r *http.Request) *engine.Procedure {
	if !web.IsUpload(r) {
		return nil
	}
	p, _ := h.engine.Lookup(pathOf(r))
	if p == nil || !p.Uploads {
		return nil
	}
	return p
}

// serveForm answers FormData. No transformer touches that, so its text is plain even if the reply is superjson.
func (h *handler) serveForm(w http.ResponseWriter, r *http.Request, request *engine.Request, p *engine.Procedure) {
	c := call{target: target{named: true, path: p.Path, procedure: p}}
	c.failure = requireValue(p)
	if c.failure == nil {
		c.failure = web.BeginUpload(h.engine, w, r, p, request)
	}
	if c.failure == nil {
		f := &form{parts: request.Upload.Next, in: p.In.Base(), limit: h.engine.MaxMessage, values: map[string][][]byte{}}
		request.Upload.Next = f.next
	}
	h.answer(w, r, request, &c)
}

// inputEntry names the part that holds the JSON of an upload's other fields, as in the native protocol.
const inputEntry = "input"

// A form passes on the files of a FormData, and gathers its text entries into one last part of JSON.
type form struct {
	parts func() (engine.Part, error)
	in    *schema.Type
	limit int64 // on all text together

	size   int64
	base   []byte              // the entry "input", unless a field has that name
	values map[string][][]byte // as JSON, by the name of their field
	done   bool
}

// next implements engine.Upload.Next.
func (f *form) next() (engine.Part, error) {
	for !f.done {
		part, err := f.parts()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a body that was cut short
			f.done = true
			input, err := f.input()
			return engine.Part{Field: inputEntry, Body: bytes.NewReader(input)}, err
		}
		if err != nil || part.IsFile {
			return part, err
		}
		if err := f.read(part); err != nil {
			return engine.Part{}, err
		}
	}
	return engine.Part{}, io.EOF
}

// read takes in a text entry. One that names no field is ignored, as such a member of JSON is.
func (f *form) read(part engine.Part) error {
	text, err := io.ReadAll(io.LimitReader(part.Body, f.limit-f.size+1))
	if err != nil {
		return err
	}
	f.size += int64(len(text))
	if f.size > f.limit {
		return procedure.Errorf(procedure.PayloadTooLarge, "The form's text is over the limit of %d bytes", f.limit)
	}

	field := f.field(part.Field)
	switch {
	case field == nil && part.Field == inputEntry && f.base != nil:
		return procedure.Errorf(procedure.BadRequest, "The entry %q is repeated", inputEntry)
	case field == nil && part.Field == inputEntry:
		f.base = text
	case field == nil:
	case field.IsFile() && len(text) > 0:
		return procedure.Errorf(procedure.BadRequest, "The entry %q must be a File or a Blob, not text", field.Name)
	case field.IsFile(): // a file picker that was left empty
	default:
		f.add(field, text)
	}
	return nil
}

func (f *form) field(name string) *schema.Field {
	i := slices.IndexFunc(f.in.Fields, func(field *schema.Field) bool { return field.Name == name })
	if i < 0 {
		return nil
	}
	return f.in.Fields[i]
}

func isList(t *schema.Type) bool { return t.Kind == schema.Slice || t.Kind == schema.Array }

// add keeps an entry's value. A list has an entry for each element, and of other repeated entries the last counts.
func (f *form) add(field *schema.Field, text []byte) {
	t := idl.OnWire(field.Type)
	var earlier [][]byte
	if isList(t) {
		earlier = f.values[field.Name]
		t = idl.OnWire(t.Elem)
	}
	if value := entryJSON(t, text); value != nil {
		f.values[field.Name] = append(earlier, value)
	}
}

// entryJSON returns the JSON that an entry stands for in a value of t, or nil for a control that was left empty.
// Text that doesn't fit stays a string, for the decoder to report as the field's fault.
func entryJSON(t *schema.Type, text []byte) []byte {
	isText := t.Quoted || slices.Contains([]schema.Kind{schema.String, schema.Bytes, schema.Time, schema.Text}, t.Kind)
	switch {
	case len(text) == 0 && (t.Kind != schema.String || t.Enum != nil || t.Format != ""):
		return nil
	case !isText && t.Kind == schema.Bool && string(text) == "on": // a checkbox without a value
		return []byte("true")
	case !isText && json.Valid(text):
		return text
	default:
		return schema.AppendString(nil, text)
	}
}

// input returns the JSON of the fields that aren't files. An entry outranks the same member of the entry "input".
func (f *form) input() ([]byte, error) {
	if len(f.values) == 0 {
		return f.base, nil
	}
	input := []byte("{")
	if len(f.base) > 0 {
		err := schema.Members(f.base, 0, func(name, value []byte) {
			input = cursor.AppendName(input, name)
			input = append(input, value...)
			input = append(input, ',')
		})
		if err != nil {
			return nil, engine.Malformed(err).Err()
		}
	}
	for _, name := range slices.Sorted(maps.Keys(f.values)) {
		value := bytes.Join(f.values[name], []byte(","))
		if isList(idl.OnWire(f.field(name).Type)) {
			value = slices.Concat([]byte("["), value, []byte("]"))
		}
		input = cursor.AppendName(input, name)
		input = append(input, value...)
		input = append(input, ',')
	}
	return cursor.CloseList(input, '}'), nil
}
