// Package wire holds the messages that Volex servers and clients exchange.
package wire

import (
	"bytes"
	"encoding/binary"
	"encoding/json"

	"github.com/treerpc/treerpc/dialect/volex/internal/codec"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// Kind is the first byte of a message.
type Kind byte

// The server's messages, and then the client's.
const (
	Response   Kind = 0x00 // id body
	StreamItem Kind = 0x01 // id body
	StreamEnd  Kind = 0x02 // id
	Error      Kind = 0x03 // id code string

	Request Kind = 0x80 // id index body
	Cancel  Kind = 0x81 // id
)

// Volex's error codes.
const (
	unknownMethod = 1
	decodeError   = 2
	handlerError  = 3
)

// Begin appends a message up to the end of its id.
func Begin(dst []byte, kind Kind, id uint64) []byte {
	return binary.AppendUvarint(append(dst, byte(kind)), id)
}

// Split is the reverse of Begin. It reports false if there is no readable id.
func Split(message []byte) (kind Kind, id uint64, rest []byte, ok bool) {
	if len(message) == 0 {
		return 0, 0, nil, false
	}
	id, rest, ok = CutVarint(message[1:])
	return Kind(message[0]), id, rest, ok
}

// CutVarint returns the varint at the start of data, and what follows it.
func CutVarint(data []byte) (value uint64, rest []byte, ok bool) {
	value, n := binary.Uvarint(data)
	return value, data[max(n, 0):], n > 0
}

// AppendFailure appends the code and string of an error.
func AppendFailure(dst []byte, f *engine.Failure) []byte {
	text := string(f.Code) + ": " + f.Message
	if f.Details != nil {
		text += "\n" + string(f.Details)
	}
	return codec.AppendString(append(dst, codeOf(f)), text)
}

func codeOf(f *engine.Failure) byte {
	switch f.Code {
	case procedure.ParseError, procedure.ValidationError, procedure.PayloadTooLarge,
		procedure.UnsupportedMediaType, procedure.DuplicateID:
		return decodeError
	}
	if f.Reason == engine.UnknownProcedure {
		return unknownMethod
	}
	return handlerError
}

// ParseFailure is the reverse of AppendFailure. Where the string has no native code,
// as with other Volex servers, Volex's own code stands in. It reports false for malformed data.
func ParseFailure(data []byte) (*engine.Failure, bool) {
	number, data, hasCode := CutVarint(data)
	length, text, hasLength := CutVarint(data)
	if !hasCode || !hasLength || length > uint64(len(text)) {
		return nil, false
	}
	text = text[:length]

	code, message, found := bytes.Cut(text, []byte(": "))
	if !found || len(code) == 0 || bytes.ContainsAny(code, " \n") {
		return engine.Fail(nativeCode(number), "%s", text), true
	}
	var details []byte
	if i := bytes.LastIndexByte(message, '\n'); i >= 0 && json.Valid(message[i+1:]) {
		details = bytes.Clone(message[i+1:])
		message = message[:i]
	}
	f := engine.Fail(procedure.Code(code), "%s", message)
	f.Details = details
	return f, true
}

func nativeCode(number uint64) procedure.Code {
	switch number {
	case unknownMethod:
		return procedure.NotFound
	case decodeError:
		return procedure.ParseError
	default:
		return procedure.InternalError
	}
}
