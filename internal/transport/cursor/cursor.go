// Package cursor walks JSON that is known to be valid, for dialects that rewrite it.
package cursor

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/schema"
)

// A Cursor reads its text in one pass, however deep that nests.
// Whoever is handed a member or an element must consume it.
type Cursor struct{ tokens *jsontext.Decoder }

// At returns a cursor before the one value that valid holds.
func At(valid []byte) Cursor { return Cursor{tokens: schema.Tokens(valid)} }

// Peek returns the kind of the next value: its first byte, or '0' for a number.
func (c Cursor) Peek() jsontext.Kind { return c.tokens.PeekKind() }

// Take consumes the next value and returns its text.
func (c Cursor) Take() []byte {
	value, _ := c.tokens.ReadValue()
	return value
}

// Text consumes the next value and returns its content if it is a string, and otherwise its text.
func (c Cursor) Text() string {
	value := c.Take()
	if content, ok := schema.Unquote(value); ok {
		return content
	}
	return string(value)
}

// Elements consumes an array. Given an object, it calls visit before each member's name.
func (c Cursor) Elements(visit func(position int)) {
	_, _ = c.tokens.ReadToken()
	for i := 0; c.Peek() != 0 && schema.More(c.tokens); i++ {
		visit(i)
	}
	_, _ = c.tokens.ReadToken()
}

// Members consumes an object.
func (c Cursor) Members(visit func(name string)) {
	c.Elements(func(int) { visit(c.Text()) })
}

// CloseList ends an object or array that has been written with a comma after each of its items.
func CloseList(dst []byte, bracket byte) []byte {
	return append(bytes.TrimSuffix(dst, []byte(",")), bracket)
}

// AppendName appends a member's name and its colon.
func AppendName[Name string | []byte](dst []byte, name Name) []byte {
	return append(schema.AppendString(dst, name), ':')
}

// Member returns the last member of that name in a JSON value, or nil if the value is no object or has none.
func Member(valid []byte, name string) (value []byte) {
	_ = schema.Members(valid, 0, func(n, v []byte) {
		if string(n) == name {
			value = v
		}
	})
	return value
}
