package trpc

import (
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/schema"
)

const errNotWrapped schema.ParseError = `This server expects superjson, as in {"json":…}; set it as the transformer of the client's links`

// unwrap splits a superjson input into its JSON and the annotations of that, either of which may be nil.
func unwrap(input []byte, maxDepth int) (value, annotations []byte, err error) {
	if input = trim(input); len(input) == 0 || string(input) == "null" {
		return nil, nil, nil
	}
	var meta []byte
	foreign := false
	err = schema.Members(input, maxDepth, func(name, member []byte) {
		switch string(name) {
		case "json":
			value = member
		case "meta":
			meta = member
		default:
			foreign = true
		}
	})
	if err != nil && input[0] == '{' {
		return nil, nil, err
	}
	if err != nil || value == nil && foreign {
		return nil, nil, errNotWrapped
	}
	if meta != nil && value != nil {
		annotations = member(meta, "values")
	}
	return value, annotations, nil
}

// member returns the named member of a JSON value, or nil if that is no object or lacks it.
func member(object []byte, name string) (value []byte) {
	_ = schema.Members(object, 0, func(n, v []byte) {
		if string(n) == name {
			value = v
		}
	})
	return value
}

// restore rewrites what superjson's annotations say is undefined, a bigint or a Map as plain JSON.
func restore(value, annotations []byte, maxDepth int) ([]byte, error) {
	for _, text := range [][]byte{value, annotations} {
		if err := schema.CheckDepth(text, maxDepth); err != nil {
			return nil, err
		}
	}
	var root note
	root.add(readAnnotation(cursorAt(annotations)))
	r := restorer{cursor: cursorAt(value)}
	r.value(&root)
	return r.out, r.err
}

// A restorer copies the JSON at its cursor, changing what notes tell it to.
type restorer struct {
	cursor
	out []byte
	err error
}

func (r *restorer) value(n *note) {
	switch kind := r.peek(); {
	case n.kind == "bigint" && kind == '"':
		r.bigint()
	case n.kind == "map" && kind == '[':
		r.list('{', '}', func() { r.elements(func(i int) { r.pair(n.child(strconv.Itoa(i))) }) })
	case n.leadsOn() && kind == '{':
		r.list('{', '}', func() { r.members(func(name string) { r.member(name, n.child(name)) }) })
	case n.leadsOn() && kind == '[':
		r.list('[', ']', func() { r.elements(func(i int) { r.item(n.child(strconv.Itoa(i))) }) })
	default:
		r.out = append(r.out, r.take()...)
	}
}

func (r *restorer) list(opening, closing byte, items func()) {
	r.out = append(r.out, opening)
	items()
	r.out = closeList(r.out, closing)
}

func (r *restorer) item(n *note) {
	r.value(n)
	r.out = append(r.out, ',')
}

func (r *restorer) member(name string, n *note) {
	if n.kind == "undefined" && r.peek() == 'n' {
		r.take()
		return
	}
	r.out = append(schema.AppendString(r.out, name), ':')
	r.item(n)
}

func (r *restorer) bigint() {
	text := r.text()
	digits := strings.TrimPrefix(text, "-")
	if digits == "" || strings.Trim(digits, "0123456789") != "" || digits[0] == '0' && len(digits) > 1 {
		r.err = schema.ParseError("A string that superjson marks as a bigint holds no integer")
	}
	r.out = append(r.out, text...)
}

const errBadPair schema.ParseError = "A superjson map must hold pairs whose keys are strings or numbers"

// pair turns an entry of a Map into a member.
func (r *restorer) pair(n *note) {
	if r.peek() != '[' {
		r.take()
		r.err = errBadPair
		return
	}
	var key string
	last := -1
	r.elements(func(i int) {
		switch last = i; {
		case i == 0 && (r.peek() == '"' || r.peek() == '0'):
			key = r.text()
		case i == 1:
			r.member(key, n.child("1"))
		default:
			r.take()
			r.err = errBadPair
		}
	})
	if last != 1 {
		r.err = errBadPair
	}
}
