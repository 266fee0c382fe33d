package trpc

import (
	"cmp"
	"regexp"
	"strconv"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
)

const (
	errNotWrapped schema.ParseError = `This server expects superjson, as in {"json":…}; ` +
		`set it as the transformer of the client's links`
	errBadBigInt schema.ParseError = "A string that superjson marks as a bigint holds no integer"
	errBadPair   schema.ParseError = "A superjson map must hold pairs whose keys are strings or numbers"
)

// unwrap splits a superjson input into its JSON and the annotations of that, either of which may be nil.
func unwrap(input []byte, maxDepth int) (value, annotations []byte, err error) {
	input = trim(input)
	if len(input) == 0 || string(input) == "null" {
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
		annotations = cursor.Member(meta, "values")
	}
	return value, annotations, nil
}

// restore rewrites as plain JSON what superjson's annotations say is undefined, a bigint, -0 or a Map.
// It spends what it holds meanwhile from the budget.
func restore(value, annotations []byte, maxDepth int, budget *schema.Checker) ([]byte, error) {
	for _, text := range [][]byte{value, annotations} {
		if err := schema.CheckDepth(text, maxDepth); err != nil {
			return nil, err
		}
	}
	a := readAnnotation(cursor.At(annotations), budget)
	if a == nil {
		return value, budget.Err()
	}
	var root guide
	root.add(a)
	r := restorer{Cursor: cursor.At(value), budget: budget, out: make([]byte, 0, len(value))}
	r.value(&root)
	return r.out, cmp.Or(budget.Err(), r.err)
}

// A restorer copies the JSON at its cursor, changing what guides tell it to.
type restorer struct {
	cursor.Cursor
	budget *schema.Checker
	out    []byte
	err    error
}

func (r *restorer) value(g *guide) {
	next := r.Peek()
	switch {
	case g.kind == kindBigInt && next == '"':
		r.bigInt()
	case g.kind == kindNumber && next == '"':
		r.oddNumber()
	case g.kind == kindMap && next == '[':
		r.out = append(r.out, '{')
		r.Elements(func(i int) { r.pair(g.child(strconv.Itoa(i), r.budget)) })
		r.out = cursor.CloseList(r.out, '}')
	case g.leadsOn() && next == '{':
		r.out = append(r.out, '{')
		r.Members(func(name string) { r.member(name, g.child(name, r.budget)) })
		r.out = cursor.CloseList(r.out, '}')
	case g.leadsOn() && next == '[':
		r.out = append(r.out, '[')
		r.Elements(func(i int) { r.item(g.child(strconv.Itoa(i), r.budget)) })
		r.out = cursor.CloseList(r.out, ']')
	default:
		r.out = append(r.out, r.Take()...)
	}
}

func (r *restorer) item(g *guide) {
	r.value(g)
	r.out = append(r.out, ',')
}

func (r *restorer) member(name string, g *guide) {
	if g.kind == kindUndefined && r.Peek() == 'n' {
		r.Take()
		return
	}
	r.out = cursor.AppendName(r.out, name)
	r.item(g)
}

var integer = regexp.MustCompile(`^-?(0|[1-9][0-9]*)$`)

func (r *restorer) bigInt() {
	text := r.Text()
	if !integer.MatchString(text) {
		r.err = errBadBigInt
	}
	r.out = append(r.out, text...)
}

// oddNumber reads -0 as 0, as JSON.stringify does. NaN and the infinities stay strings, which no number accepts.
func (r *restorer) oddNumber() {
	text := r.Take()
	if string(text) == `"-0"` {
		text = []byte("0")
	}
	r.out = append(r.out, text...)
}

// pair turns an entry of a Map into a member.
func (r *restorer) pair(g *guide) {
	if r.Peek() != '[' {
		r.Take()
		r.err = errBadPair
		return
	}
	var key string
	length := 0
	r.Elements(func(i int) {
		length++
		switch {
		case i == 0 && (r.Peek() == '"' || r.Peek() == '0'):
			key = r.Text()
		case i == 1:
			r.member(key, g.child("1", r.budget))
		default:
			r.Take()
			r.err = errBadPair
		}
	})
	if length != 2 {
		r.err = errBadPair
	}
}
