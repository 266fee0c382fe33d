package schema

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// lax lets a repeated member and a lone surrogate escape through, as JavaScript does.
// CleanText has checked the bytes themselves.
var lax = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

// A reader is a reusable tokenizer over bytes in memory, which it never copies or changes.
type reader struct {
	source bytes.Buffer
	tokens jsontext.Decoder
}

func (r *reader) reset(data []byte) {
	r.source = *bytes.NewBuffer(data)
	r.tokens.Reset(&r.source, lax...)
}

// end returns an error unless only white space is left.
func (r *reader) end() error {
	if len(bytes.TrimLeft(r.tokens.UnreadBuffer(), " \t\r\n")) > 0 {
		return ParseError(fmt.Sprintf("Invalid JSON: more text follows the value, at byte %d", r.tokens.InputOffset()))
	}
	return nil
}

var readers = sync.Pool{New: func() any { return new(reader) }}

func (r *reader) release() {
	r.reset(nil)
	readers.Put(r)
}

// CleanText returns JSON text without its byte order mark. The error is a [ParseError] unless the text is UTF-8.
func CleanText(data []byte) ([]byte, error) {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), bytes.HasPrefix(data, []byte{0xfe, 0xff}),
		len(data) >= 2 && (data[0] == 0) != (data[1] == 0):
		return nil, ParseError("The JSON is encoded as UTF-16; send it as UTF-8")
	case bytes.HasPrefix(data, []byte{0x1f, 0x8b}):
		return nil, ParseError("The JSON is compressed with gzip; send it uncompressed")
	case !utf8.Valid(data):
		return nil, ParseError("The JSON is not valid UTF-8; send it as UTF-8")
	}
	return bytes.TrimPrefix(data, []byte("\ufeff")), nil
}

// CheckDepth returns a [ParseError] if the JSON text nests deeper than limit. A limit of 0 is none.
func CheckDepth(data []byte, limit int) error {
	if limit == 0 || bytes.Count(data, []byte("["))+bytes.Count(data, []byte("{")) <= limit {
		return nil
	}
	r := readers.Get().(*reader)
	defer r.release()
	r.reset(data)
	for r.tokens.StackDepth() <= limit {
		if _, err := r.tokens.ReadToken(); err != nil {
			return nil // syntax is the caller's concern
		}
	}
	return TooDeep(limit)
}

// TooDeep returns the error for an input that nests deeper than limit.
func TooDeep(limit int) ParseError {
	return ParseError(fmt.Sprintf("The input nests deeper than the limit of %d levels", limit))
}

// Members calls visit for each member of the JSON object in data, with the name
// unescaped and the value as raw text. The value is a slice of data; the name is
// good only during the call. Transports read their envelopes with it.
//
// The error is a [ParseError]. It states maxDepth if that is what the text breaks.
func Members(data []byte, maxDepth int, visit func(name, value []byte)) error {
	return split(data, '{', maxDepth, visit)
}

// Elements is [Members] for an array.
func Elements(data []byte, maxDepth int, visit func(value []byte)) error {
	return split(data, '[', maxDepth, func(_, value []byte) { visit(value) })
}

func split(data []byte, open jsontext.Kind, maxDepth int, visit func(name, value []byte)) error {
	r := readers.Get().(*reader)
	defer r.release()
	r.reset(data)
	err := r.split(open, visit)
	if err == nil {
		return nil
	}
	if tooDeep := CheckDepth(data, maxDepth); tooDeep != nil {
		return tooDeep
	}
	return parseError(err)
}

func (r *reader) split(open jsontext.Kind, visit func(name, value []byte)) error {
	token, err := r.tokens.ReadToken()
	switch {
	case err != nil:
		return err
	case token.Kind() != open && open == '{':
		return ParseError("Expected a JSON object")
	case token.Kind() != open:
		return ParseError("Expected a JSON array")
	}
	for r.more() {
		var name []byte
		if open == '{' {
			if name, err = r.name(); err != nil {
				return err
			}
		}
		value, err := r.tokens.ReadValue()
		if err != nil {
			return err
		}
		visit(name, value)
	}
	if _, err := r.tokens.ReadToken(); err != nil {
		return err
	}
	return r.end()
}

// Tokens returns a tokenizer over data, for a transport that rewrites JSON.
func Tokens(data []byte) *jsontext.Decoder { return jsontext.NewDecoder(bytes.NewBuffer(data), lax...) }

// More reports whether the open object or array has more in it. After an error it does, and the next read fails.
func More(tokens *jsontext.Decoder) bool {
	kind := tokens.PeekKind()
	return kind != '}' && kind != ']'
}

func (r *reader) more() bool { return More(&r.tokens) }

func (r *reader) name() ([]byte, error) {
	raw, err := r.tokens.ReadValue()
	if err != nil {
		return nil, err
	}
	return unquote(raw), nil
}

// unquote returns the content of a well-formed JSON string, as a slice of it where it has no escapes.
func unquote(raw []byte) []byte {
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, raw) // fails only for a lone surrogate, which it replaces
	return text
}

// Unquote returns the string that a value from [Members] or [Elements] holds. It reports false if that is no string.
func Unquote(value []byte) (string, bool) {
	if len(value) == 0 || value[0] != '"' {
		return "", false
	}
	return string(unquote(value)), true
}

// UnquoteOptional is [Unquote], but takes a null or absent value for the empty string.
func UnquoteOptional(value []byte) (string, bool) {
	text, ok := Unquote(value)
	return text, ok || value == nil || string(value) == "null"
}

// parseError rewrites the tokenizer's error for the caller, leaving out the JSON pointer, which may be huge.
func parseError(err error) error {
	if errors.Is(err, io.EOF) {
		return ParseError("Invalid JSON: the text is empty")
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return ParseError("Invalid JSON: the text ends too soon")
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return ParseError(fmt.Sprintf("Invalid JSON at byte %d: %v", syntax.ByteOffset, syntax.Err))
	}
	return err
}
