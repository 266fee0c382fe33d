package schema

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

const whiteSpace = " \t\r\n"

// A ParseError reports an input that is not well formed. Its text is meant for the caller.
type ParseError string

func (e ParseError) Error() string { return string(e) }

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
	tokens := Tokens(data)
	for tokens.StackDepth() <= limit {
		if _, err := tokens.ReadToken(); err != nil {
			return nil //nolint:nilerr // syntax is the caller's concern
		}
	}
	return TooDeep(limit)
}

// TooDeep returns the error for an input that nests deeper than limit.
func TooDeep(limit int) ParseError {
	return ParseError(fmt.Sprintf("The input nests deeper than the limit of %d levels", limit))
}

// syntaxError says what is wrong with text that the scanner has refused. The JSON library finds the words.
func syntaxError(data []byte, maxDepth int) error {
	tokens := Tokens(data)
	for {
		if _, err := tokens.ReadToken(); err != nil {
			return reword(err)
		}
		switch depth := tokens.StackDepth(); {
		case depth == 0:
			return ParseError(fmt.Sprintf("Invalid JSON: more text follows the value, at byte %d", tokens.InputOffset()))
		case depth > maxDepth && maxDepth > 0:
			return TooDeep(maxDepth)
		}
	}
}

// reword rewrites the library's error for the caller, leaving out the JSON pointer, which may be huge.
func reword(err error) ParseError {
	if errors.Is(err, io.EOF) {
		return "Invalid JSON: the text is empty"
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return "Invalid JSON: the text ends too soon"
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return ParseError(fmt.Sprintf("Invalid JSON at byte %d: %v", syntax.ByteOffset, syntax.Err))
	}
	return "Invalid JSON"
}
