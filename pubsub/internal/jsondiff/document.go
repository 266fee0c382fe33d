package jsondiff

import "bytes"

// A document is valid JSON with an index of its objects and arrays. The index lets a value
// be split into its parts without reading those that nest, so depth doesn't multiply the work.
type document struct {
	text       []byte
	containers []container // in the order in which they open
}

// A container is an object or an array.
type container struct {
	end        int32 // the offset just past its closing bracket
	next       int32 // the number of the first container that opens after that
	separators int32 // the commas and colons between its own parts
}

// A value is one JSON value in a document.
type value struct {
	doc       *document
	text      []byte
	start     int32 // the offset of text in the document
	container int32 // its number, if it is a container
}

// parse indexes a document, and returns its root.
func parse(text []byte) value {
	doc := &document{text: bytes.TrimSpace(text)}
	var open []int
	for i := 0; i < len(doc.text); i++ {
		switch doc.text[i] {
		case '"':
			i = endOfString(doc.text, i) - 1
		case '{', '[':
			open = append(open, len(doc.containers))
			doc.containers = append(doc.containers, container{})
		case ',', ':':
			doc.containers[open[len(open)-1]].separators++
		case '}', ']':
			innermost := &doc.containers[open[len(open)-1]]
			innermost.end = int32(i + 1)
			innermost.next = int32(len(doc.containers))
			open = open[:len(open)-1]
		}
	}
	return value{doc: doc, text: doc.text}
}

// parts returns an array's elements, or an object's names and values in turn.
func (v value) parts() []value {
	parts := make([]value, 0, v.doc.containers[v.container].separators+1)
	text := v.doc.text
	next := v.container + 1
	closing := int(v.start) + len(v.text) - 1
	for i := int(v.start) + 1; i < closing; {
		part := value{doc: v.doc, start: int32(i)}
		switch text[i] {
		case ',', ':', ' ', '\t', '\r', '\n':
			i++
			continue
		case '"':
			i = endOfString(text, i)
		case '{', '[':
			part.container = next
			i = int(v.doc.containers[next].end)
			next = v.doc.containers[next].next
		default:
			for i < closing && text[i] != ',' && text[i] > ' ' {
				i++
			}
		}
		part.text = text[part.start:i]
		parts = append(parts, part)
	}
	return parts
}

// endOfString returns the offset just past the string that opens at start.
func endOfString(text []byte, start int) int {
	for i := start + 1; ; i++ {
		switch text[i] {
		case '"':
			return i + 1
		case '\\':
			i++
		}
	}
}
