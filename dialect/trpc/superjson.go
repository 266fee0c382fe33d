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
	var r restorer
	r.value(value, noteOf([]mark{{arrived: true, tree: annotations}}))
	return r.out, r.err
}

// A mark is an annotation on its way down to the value that it is about.
type mark struct {
	path    string // what is left of it
	arrived bool
	tree    []byte // [KIND], [KIND, {PATH: tree, …}] or {PATH: tree, …}
}

// A note is what the annotations say of one value. Paths are taken apart only
// as far as the value really goes, so a long one that leads nowhere costs nothing.
type note struct {
	kind  string
	below map[string][]mark // by member name or position
}

func noteOf(marks []mark) note {
	var n note
	for _, m := range marks {
		if !m.arrived {
			n.pass(m.path, m.tree)
			continue
		}
		children := m.tree
		if m.tree[0] == '[' {
			i := 0
			_ = schema.Elements(m.tree, 0, func(element []byte) {
				if i++; i == 1 {
					n.kind, _ = schema.Unquote(element)
				}
				children = element
			})
		}
		if children[0] == '{' {
			_ = schema.Members(children, 0, func(path, tree []byte) { n.pass(string(path), tree) })
		}
	}
	return n
}

var segmentUnescaper = strings.NewReplacer(`\\`, `\`, `\.`, `.`)

// pass files an annotation under the first segment of its path.
func (n *note) pass(path string, tree []byte) {
	if string(tree) == `["Date"]` { // the commonest by far, and it changes nothing
		return
	}
	end := 0
	for ; end < len(path) && path[end] != '.'; end++ {
		if path[end] == '\\' && end+1 < len(path) {
			end++
		}
	}
	if n.below == nil {
		n.below = map[string][]mark{}
	}
	name := segmentUnescaper.Replace(path[:end])
	n.below[name] = append(n.below[name], mark{path[min(end+1, len(path)):], end == len(path), tree})
}

func (n note) child(name string) note { return noteOf(n.below[name]) }

func (n note) absent(value []byte) bool { return n.kind == "undefined" && string(value) == "null" }

// A restorer rewrites values that have been read once already, so it meets no syntax error.
type restorer struct {
	out []byte
	err error
}

func (r *restorer) value(value []byte, n note) {
	switch {
	case n.kind == "bigint" && value[0] == '"':
		r.bigint(value)
	case n.kind == "map" && value[0] == '[':
		r.pairs(value, n)
	case n.below != nil && value[0] == '{':
		r.object(value, n)
	case n.below != nil && value[0] == '[':
		r.array(value, n)
	default:
		r.out = append(r.out, value...)
	}
}

func (r *restorer) bigint(value []byte) {
	text, _ := schema.Unquote(value)
	digits := strings.TrimPrefix(text, "-")
	if digits == "" || strings.Trim(digits, "0123456789") != "" || digits[0] == '0' && len(digits) > 1 {
		r.err = schema.ParseError("A string that superjson marks as a bigint holds no integer")
	}
	r.out = append(r.out, text...)
}

func (r *restorer) object(value []byte, n note) {
	// Of a member sent twice the last counts. Passing over the others also
	// keeps their annotations from being worked through again and again.
	left := map[string]int{}
	_ = schema.Members(value, 0, func(name, _ []byte) {
		if n.below[string(name)] != nil {
			left[string(name)]++
		}
	})
	r.out = append(r.out, '{')
	_ = schema.Members(value, 0, func(name, member []byte) {
		if left[string(name)] > 1 {
			left[string(name)]--
		} else {
			r.member(string(name), member, n.child(string(name)))
		}
	})
	r.close('}')
}

func (r *restorer) member(name string, value []byte, n note) {
	if !n.absent(value) {
		r.out = append(schema.AppendString(r.out, name), ':')
		r.value(value, n)
		r.out = append(r.out, ',')
	}
}

func (r *restorer) array(value []byte, n note) {
	r.out = append(r.out, '[')
	eachElement(value, n, func(element []byte, n note) {
		r.value(element, n)
		r.out = append(r.out, ',')
	})
	r.close(']')
}

// pairs turns a Map into an object.
func (r *restorer) pairs(value []byte, n note) {
	r.out = append(r.out, '{')
	eachElement(value, n, func(pair []byte, n note) {
		var key, entry []byte
		count := 0
		_ = schema.Elements(pair, 0, func(element []byte) { key, entry, count = entry, element, count+1 })
		if count != 2 || !isStringOrNumber(key) {
			r.err = schema.ParseError("A superjson map must hold pairs whose keys are strings or numbers")
			return
		}
		name, ok := schema.Unquote(key)
		if !ok {
			name = string(key)
		}
		r.member(name, entry, n.child("1"))
	})
	r.close('}')
}

func eachElement(array []byte, n note, visit func(element []byte, n note)) {
	i := 0
	_ = schema.Elements(array, 0, func(element []byte) {
		visit(element, n.child(strconv.Itoa(i)))
		i++
	})
}

func (r *restorer) close(bracket byte) { r.out = closeList(r.out, bracket) }
