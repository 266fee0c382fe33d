package trpc

import (
	"reflect"
	"strconv"
	"strings"
	"sync"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
)

// noteSeparator comes before each note in superjson's format. Our JSON never has a line break.
var noteSeparator = []byte("\n")

// dateAnnotation is what superjson says of a time.
const dateAnnotation = `["Date"]`

// longPath is the most bytes of a path that are repeated for each time below it. superjson's own output
// spells every path in full, so one long key above many times would multiply the size of a reply. Its reader
// also takes an object of paths below a path, which says the long part once.
const longPath = 128

// appendWithDates is superjson's format: the value as JSON, and then a note for each time in it.
//
// A note is a member of superjson's "values" without its opening quote, as in `.items.0.at":["Date"]`. Notes stay
// apart from the JSON because their paths get a prefix that depends on the message, while an event is encoded once
// for all messages. Each segment of a path has a dot in front, and is escaped for superjson and for a JSON string.
func appendWithDates(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	start := len(dst)
	dst, err := t.Append(dst, v)
	if err != nil {
		return dst, err
	}
	return datesOf(t).appendNotes(dst, dst[start:], ""), nil
}

// A dates says where the JSON of a type has times. It is nil if there are none.
//
// It follows the type and not the value, as the generated AppRouter does: a time inside an any stays a string.
type dates struct {
	here   bool
	each   *dates            // in every element or entry
	fields map[string]*dates // by JSON name
	tag    string            // the member of a union that picks one of cases
	cases  map[string]*dates
}

var datesByType sync.Map // *schema.Type → *dates

func datesOf(t *schema.Type) *dates {
	known, ok := datesByType.Load(t)
	if !ok {
		known, _ = datesByType.LoadOrStore(t, findDates(t, map[*schema.Type]*dates{}))
	}
	return known.(*dates)
}

func findDates(t *schema.Type, seen map[*schema.Type]*dates) *dates {
	if !holdsTime(t) {
		return nil
	}
	t = t.Base()
	if t.Wire != nil {
		return findDates(t.Wire, seen)
	}
	if known := seen[t]; known != nil {
		return known
	}
	d := &dates{here: t.Kind == schema.Time, fields: map[string]*dates{}, tag: t.Tag}
	seen[t] = d
	d.each = findDates(t.Elem, seen)
	for _, f := range t.Fields {
		d.fields[f.Name] = findDates(f.Type, seen)
	}
	if t.Kind == schema.Union {
		d.cases = map[string]*dates{}
		for _, c := range t.Cases {
			d.cases[c.Tag] = findDates(c.Type, seen)
		}
	}
	return d
}

func holdsTime(t *schema.Type) bool {
	found := false
	t.Walk(func(inner *schema.Type, _ *schema.Field) {
		found = found || inner.Kind == schema.Time
	})
	return found
}

// member returns where the named member of an object has times.
func (d *dates) member(name string) *dates {
	switch {
	case d == nil || forbidden(name):
		return nil
	case d.each != nil:
		return d.each
	default:
		return d.fields[name]
	}
}

// forbidden reports whether superjson throws at a path with that name in it. One
// such key, which may be a user's, would otherwise cost the client the whole reply.
func forbidden(name string) bool {
	return name == "__proto__" || name == "constructor" || name == "prototype"
}

// appendNotes appends a note for each time in value, which is valid JSON and lies at the given path.
func (d *dates) appendNotes(dst, value []byte, at string) []byte {
	if d == nil {
		return dst
	}
	w := noteWriter{Cursor: cursor.At(value), out: dst}
	w.value(d, append(make([]byte, 0, 64), at...))
	return w.out
}

// A noteWriter walks the JSON at its cursor, and writes a note for each time.
type noteWriter struct {
	cursor.Cursor
	out    []byte
	nested bool // the notes are members of the object below a long path
}

func (w *noteWriter) value(d *dates, path []byte) {
	kind := w.Peek()
	isContainer := kind == '[' || kind == '{'
	switch {
	case d != nil && isContainer && len(path) > longPath:
		w.group(d, path)
	case d != nil && isContainer:
		w.contents(d, path)
	case d != nil && d.here && kind == '"':
		w.Take()
		w.beginNote(path)
		w.out = append(w.out, dateAnnotation...)
		w.endNote()
	default:
		w.Take()
	}
}

// group writes one note for a container, which holds the notes of its contents by paths that start there.
func (w *noteWriter) group(d *dates, path []byte) {
	start := len(w.out)
	w.beginNote(path)
	w.out = append(w.out, '{')
	empty := len(w.out)

	wasNested := w.nested
	w.nested = true
	w.contents(d, path[len(path):])
	w.nested = wasNested

	if len(w.out) == empty {
		w.out = w.out[:start]
		return
	}
	w.out = cursor.CloseList(w.out, '}')
	w.endNote()
}

func (w *noteWriter) contents(d *dates, path []byte) {
	if w.Peek() == '[' {
		w.Elements(func(i int) {
			w.value(d.each, strconv.AppendInt(append(path, '.'), int64(i), 10))
		})
		return
	}
	w.Members(func(name string) {
		if d != nil && d.cases != nil && name == d.tag {
			d = d.cases[w.Text()] // the encoder writes a union's tag before its other members
			return
		}
		inner := d.member(name)
		if inner == nil {
			w.Take()
			return
		}
		w.value(inner, appendSegment(path, name))
	})
}

func (w *noteWriter) beginNote(path []byte) {
	if w.nested {
		w.out = append(w.out, '"')
		w.out = append(w.out, path[1:]...)
	} else {
		w.out = append(w.out, noteSeparator...)
		w.out = append(w.out, path...)
	}
	w.out = append(w.out, `":`...)
}

func (w *noteWriter) endNote() {
	if w.nested {
		w.out = append(w.out, ',')
	}
}

var segmentEscaper = strings.NewReplacer(`\`, `\\`, `.`, `\.`)

func appendSegment(path []byte, name string) []byte {
	dot := len(path)
	path = schema.AppendString(path, segmentEscaper.Replace(name))
	path[dot] = '.' // in place of the opening quote
	return path[:len(path)-1]
}
