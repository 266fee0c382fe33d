package trpc

import "strings"

// An annotation is superjson's [KIND], [KIND, {PATH: annotation, …}] or {PATH: annotation, …}.
type annotation struct {
	kind  string
	marks []mark
}

// A mark is an annotation of the value at a path.
type mark struct {
	path string
	*annotation
}

// readAnnotation takes whatever isn't one of the three forms to say nothing.
func readAnnotation(c cursor) *annotation {
	a := &annotation{}
	readMarks := func() {
		if c.peek() != '{' {
			c.take()
			return
		}
		c.members(func(path string) { a.marks = append(a.marks, mark{path, readAnnotation(c)}) })
	}
	if c.peek() != '[' {
		readMarks()
		return a
	}
	c.elements(func(i int) {
		if i == 0 {
			a.kind = c.text()
		} else {
			readMarks()
		}
	})
	return a
}

// A note is what the annotations say of one value. Paths are taken apart only
// as far as the value really goes, so a long one that leads nowhere costs nothing.
type note struct {
	kind    string
	pending []mark           // with paths that start here
	below   map[string]*note // by member name or position
}

// unmarked is the note of a value that no annotation reaches. It is never changed.
var unmarked = &note{}

func (n *note) add(a *annotation) {
	n.kind, n.pending = a.kind, append(n.pending, a.marks...)
}

var segmentUnescaper = strings.NewReplacer(`\\`, `\`, `\.`, `.`)

// expand hands each pending mark to the note one level down.
func (n *note) expand() {
	for _, m := range n.pending {
		end := 0
		for ; end < len(m.path) && m.path[end] != '.'; end++ {
			if m.path[end] == '\\' && end+1 < len(m.path) {
				end++
			}
		}
		name := segmentUnescaper.Replace(m.path[:end])
		if n.below == nil {
			n.below = map[string]*note{}
		}
		if n.below[name] == nil {
			n.below[name] = &note{}
		}
		if child := n.below[name]; end == len(m.path) {
			child.add(m.annotation)
		} else {
			child.pending = append(child.pending, mark{m.path[end+1:], m.annotation})
		}
	}
	n.pending = nil
}

// leadsOn reports whether anything is said of what lies inside the value.
func (n *note) leadsOn() bool { return n.pending != nil || n.below != nil }

func (n *note) child(name string) *note {
	if n.pending != nil {
		n.expand()
	}
	if child := n.below[name]; child != nil {
		return child
	}
	return unmarked
}
