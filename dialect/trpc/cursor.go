package trpc

import (
	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/schema"
)

// A cursor walks JSON that is known to be valid, in one pass however deep it nests.
// Whoever is handed a member or element must consume it.
type cursor struct{ tokens *jsontext.Decoder }

func cursorAt(valid []byte) cursor { return cursor{schema.Tokens(valid)} }

// peek returns the kind of the next value: its first byte, or '0' for a number.
func (c cursor) peek() jsontext.Kind { return c.tokens.PeekKind() }

// take consumes the next value and returns its text.
func (c cursor) take() []byte {
	value, _ := c.tokens.ReadValue()
	return value
}

// text consumes the next value and returns its content if it is a string, and otherwise its text.
func (c cursor) text() string {
	value := c.take()
	if content, ok := schema.Unquote(value); ok {
		return content
	}
	return string(value)
}

// elements consumes an array.
func (c cursor) elements(visit func(position int)) {
	_, _ = c.tokens.ReadToken()
	for i := 0; c.peek() != 0 && schema.More(c.tokens); i++ {
		visit(i)
	}
	_, _ = c.tokens.ReadToken()
}

// members consumes an object.
func (c cursor) members(visit func(name string)) {
	c.elements(func(int) { visit(c.text()) })
}
