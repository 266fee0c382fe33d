package trpc

import (
	"reflect"
	"strconv"
	"strings"
	"sync"

	"github.com/treerpc/treerpc/internal/schema"
)

// dateSeparator comes before each path in superjson's format. Our JSON never has a line break.
var dateSeparator = []byte("\n")

// appendWithDates is superjson's format: the value as JSON, and then the path of each time in it.
//
// The paths stay apart from the JSON because they get a prefix that depends on the message,
// while an event is encoded once for all of them. Each segment of a path has a dot in front,
// and is escaped both for superjson and for a JSON string.
func appendWithDates(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	start := len(dst)
	dst, err := t.Append(dst, v)
	if err != nil {
		return dst, err
	}
	return datesOf(t).appendPaths(dst, dst[start:], ""), nil
}

// A dates says where the JSON of a type has times. It is nil if there are none.
//
// It follows the type and not the value, as the generated AppRouter does: a time inside an any stays a string.
type dates struct {
	here   bool
	each   *dates // in every element or entry
	fields map[string]*dates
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
	hasTime := false
	t.Walk(func(inner *schema.Type, _ *schema.Field) { hasTime = hasTime || inner.Kind == schema.Time })
	if !hasTime {
		return nil
	}
	if t = t.Base(); t.Wire != nil {
		return findDates(t.Wire, seen)
	}
	if seen[t] == nil {
		d := &dates{here: t.Kind == schema.Time, fields: map[string]*dates{}}
		seen[t] = d
		d.each = findDates(t.Elem, seen)
		for _, f := range t.Fields {
			d.fields[f.Name] = findDates(f.Type, seen)
		}
	}
	return seen[t]
}

// appendPaths appends the path of each time in value, which is valid JSON and lies at the given path.
func (d *dates) appendPaths(dst, value []byte, at string) []byte {
	if d == nil {
		return dst
	}
	return d.find(dst, cursorAt(value), append(make([]byte, 0, 64), at...))
}

func (d *dates) find(dst []byte, c cursor, path []byte) []byte {
	switch kind := c.peek(); {
	case d != nil && kind == '[':
		c.elements(func(i int) {
			dst = d.each.find(dst, c, strconv.AppendInt(append(path, '.'), int64(i), 10))
		})
	case d != nil && kind == '{':
		c.members(func(name string) {
			inner := d.each
			if inner == nil {
				inner = d.fields[name]
			}
			if inner == nil || forbidden(name) {
				c.take()
			} else {
				dst = inner.find(dst, c, appendSegment(path, name))
			}
		})
	default:
		if c.take(); d != nil && d.here && kind == '"' {
			dst = append(append(dst, dateSeparator...), path...)
		}
	}
	return dst
}

// forbidden reports whether superjson throws at a path with that name in it. One
// such key, which may be a user's, would otherwise cost the client the whole reply.
func forbidden(name string) bool {
	return name == "__proto__" || name == "constructor" || name == "prototype"
}

var segmentEscaper = strings.NewReplacer(`\`, `\\`, `.`, `\.`)

func appendSegment(path []byte, name string) []byte {
	dot := len(path)
	path = schema.AppendString(path, segmentEscaper.Replace(name))
	path[dot] = '.' // in place of the opening quote
	return path[:len(path)-1]
}
