package schema

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// Members calls visit for each member of the JSON object in data, with the name
// unescaped and the value as raw text. The value is a slice of data; the name is
// good only during the call. Transports read their envelopes with it.
//
// The error is a [ParseError]. It states maxDepth if that is what the text breaks.
func Members(data []byte, maxDepth int, visit func(name, value []byte)) error {
	s := newScanner(data, 0)
	if s.peek() != '{' {
		return wrongEnvelope(data, maxDepth, "Expected a JSON object")
	}
	for more := s.open('}'); more; more = s.next('}') {
		name := s.name()
		value := s.raw()
		if !s.failed {
			visit(name, value)
		}
	}
	if !s.end() {
		return syntaxError(data, maxDepth)
	}
	return nil
}

// Elements is [Members] for an array.
func Elements(data []byte, maxDepth int, visit func(value []byte)) error {
	s := newScanner(data, 0)
	if s.peek() != '[' {
		return wrongEnvelope(data, maxDepth, "Expected a JSON array")
	}
	for more := s.open(']'); more; more = s.next(']') {
		value := s.raw()
		if !s.failed {
			visit(value)
		}
	}
	if !s.end() {
		return syntaxError(data, maxDepth)
	}
	return nil
}

// wrongEnvelope returns the error for text that doesn't start with the expected bracket.
func wrongEnvelope(data []byte, maxDepth int, expected ParseError) error {
	if err := CheckDepth(data, maxDepth); err != nil {
		return err
	}
	if _, err := Tokens(data).ReadToken(); err != nil {
		return reword(err)
	}
	return expected
}

// Unquote returns the string that a value from [Members] or [Elements] holds. It reports false if that is no string.
func Unquote(value []byte) (string, bool) {
	text, ok := UnquoteBytes(value)
	return string(text), ok
}

// UnquoteBytes is [Unquote] without a copy: the text may be a slice of value.
func UnquoteBytes(value []byte) ([]byte, bool) {
	if len(value) == 0 || value[0] != '"' {
		return nil, false
	}
	return unquote(value), true
}

// UnquoteOptional is [Unquote], but takes a null or absent value for the empty string.
func UnquoteOptional(value []byte) (string, bool) {
	text, ok := Unquote(value)
	return text, ok || value == nil || string(value) == "null"
}

// Tokens returns a tokenizer over data, for a transport that rewrites JSON. It accepts what the decoder does.
func Tokens(data []byte) *jsontext.Decoder {
	return jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

// More reports whether the open object or array has more in it. After an error it does, and the next read fails.
func More(tokens *jsontext.Decoder) bool {
	kind := tokens.PeekKind()
	return kind != '}' && kind != ']'
}
