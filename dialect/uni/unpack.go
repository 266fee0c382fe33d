package uni

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/tinylib/msgp/msgp"

	"github.com/treerpc/treerpc/internal/schema"
)

var (
	errTooDeep   = errors.New("too deep")
	errKey       = errors.New("a key must be a string")
	errExtension = errors.New("the only extension allowed is a timestamp, of a year from 0 to 9999")
)

// unpack appends a MessagePack body as JSON text. The error is a schema.ParseError.
//
// The text grows only with bytes that are there, never by a length that the body claims.
func unpack(dst, body []byte, maxDepth int) ([]byte, error) {
	u := unpacker{text: dst, rest: body}
	err := u.value(maxDepth + envelopeDepth) // the decoder holds the input itself to the exact limit
	switch {
	case errors.Is(err, errTooDeep):
		return dst, schema.TooDeep(maxDepth)
	case errors.Is(err, msgp.ErrShortBytes):
		return dst, schema.ParseError("Invalid MessagePack: the body ends too soon")
	case err == nil && len(u.rest) > 0:
		err = errors.New("more bytes follow the value")
	}
	if err != nil {
		return dst, schema.ParseError(fmt.Sprintf("Invalid MessagePack at byte %d: %v", len(body)-len(u.rest), err))
	}
	return u.text, nil
}

type unpacker struct {
	text []byte // written so far
	rest []byte // left to read; after an error, from the value at fault
}

// value reads a value that may nest that many levels.
func (u *unpacker) value(levels int) error {
	if len(u.rest) == 0 {
		return msgp.ErrShortBytes
	}
	switch kind := msgp.NextType(u.rest); kind {
	case msgp.MapType, msgp.ArrayType:
		return u.container(kind == msgp.MapType, levels)
	default:
		text, rest, err := appendScalar(u.text, kind, u.rest)
		if err != nil {
			return err
		}
		u.text = text
		u.rest = rest
		return nil
	}
}

func (u *unpacker) container(isMap bool, levels int) error {
	readHeader := msgp.ReadArrayHeaderBytes
	brackets := "[]"
	if isMap {
		readHeader = msgp.ReadMapHeaderBytes
		brackets = "{}"
	}
	count, rest, err := readHeader(u.rest)
	switch {
	case err != nil:
		return err
	case levels == 0:
		return errTooDeep
	case int64(count) > int64(len(rest)):
		return msgp.ErrShortBytes
	}
	u.text = append(u.text, brackets[0])
	u.rest = rest
	for i := range count {
		if i > 0 {
			u.text = append(u.text, ',')
		}
		if isMap {
			if err := u.key(); err != nil {
				return err
			}
		}
		if err := u.value(levels - 1); err != nil {
			return err
		}
	}
	u.text = append(u.text, brackets[1])
	return nil
}

func (u *unpacker) key() error {
	if len(u.rest) > 0 && msgp.NextType(u.rest) != msgp.StrType {
		return errKey
	}
	err := u.value(0)
	u.text = append(u.text, ':')
	return err
}

// appendScalar appends the value that b starts with as JSON, and returns what follows it.
func appendScalar(dst []byte, kind msgp.Type, b []byte) (text, rest []byte, err error) {
	switch kind {
	case msgp.NilType:
		return append(dst, "null"...), b[1:], nil
	case msgp.BoolType:
		v, rest, err := msgp.ReadBoolBytes(b)
		return strconv.AppendBool(dst, v), rest, err
	case msgp.IntType:
		v, rest, err := msgp.ReadInt64Bytes(b)
		return strconv.AppendInt(dst, v, 10), rest, err
	case msgp.UintType:
		v, rest, err := msgp.ReadUint64Bytes(b)
		return strconv.AppendUint(dst, v, 10), rest, err
	case msgp.Float32Type, msgp.Float64Type:
		v, rest, err := msgp.ReadFloat64Bytes(b)
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return dst, b, errors.New("NaN and infinity are not allowed")
		}
		return schema.AppendFloat(dst, v, 64), rest, err
	case msgp.StrType:
		v, rest, err := msgp.ReadStringZC(b)
		if !utf8.Valid(v) {
			return dst, b, errors.New("a string is not valid UTF-8")
		}
		return schema.AppendString(dst, v), rest, err
	case msgp.BinType:
		v, rest, err := msgp.ReadBytesZC(b)
		dst = append(dst, '"')
		dst = base64.StdEncoding.AppendEncode(dst, v)
		return append(dst, '"'), rest, err
	case msgp.InvalidType:
		return dst, b, fmt.Errorf("no value starts with 0x%x", b[0])
	default:
		return appendTimestamp(dst, b)
	}
}

func appendTimestamp(dst, b []byte) (text, rest []byte, err error) {
	// The library reads an extension of its own as a time too, so ask for the standard one first.
	_, err = msgp.ReadExtensionBytes(b, &msgp.RawExtension{Type: msgp.MsgTimeExtension})
	if errors.Is(err, msgp.ErrShortBytes) {
		return dst, b, err
	}
	at, rest, readErr := msgp.ReadTimeUTCBytes(b)
	text, yearErr := at.AppendText(append(dst, '"'))
	if err != nil || readErr != nil || yearErr != nil {
		return dst, b, errExtension
	}
	return append(text, '"'), rest, nil
}
