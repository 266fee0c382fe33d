package uni

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/tinylib/msgp/msgp"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
)

const msgpack = "application/msgpack"

// packedFormat writes a result as MessagePack by way of JSON, so that the two hold the same values.
var packedFormat = &core.Format{Append: func(dst []byte, t *schema.Type, v reflect.Value) (_ []byte, err error) {
	text := pool.Get()
	defer text.Release()
	if text.B, err = t.Append(text.B, v); err != nil {
		return dst, err
	}
	return pack(dst, text.B)
}}

// pack appends JSON text as MessagePack.
func pack(dst, text []byte) ([]byte, error) { return packValue(dst, schema.Tokens(text)) }

func packValue(dst []byte, tokens *jsontext.Decoder) ([]byte, error) {
	if kind := tokens.PeekKind(); kind == '{' || kind == '[' {
		return packContainer(dst, tokens)
	}
	raw, err := tokens.ReadValue()
	if err != nil {
		return dst, err
	}
	switch kind := raw.Kind(); kind {
	case 'n':
		return msgp.AppendNil(dst), nil
	case '0':
		return packNumber(dst, string(raw))
	case '"':
		if bytes.IndexByte(raw, '\\') < 0 {
			return msgp.AppendStringFromBytes(dst, raw[1:len(raw)-1]), nil
		}
		text, _ := schema.Unquote(raw)
		return msgp.AppendString(dst, text), nil
	default:
		return msgp.AppendBool(dst, kind == 't'), nil
	}
}

// packContainer writes the contents first, since the header that goes before them holds their number.
func packContainer(dst []byte, tokens *jsontext.Decoder) ([]byte, error) {
	start, count := len(dst), uint32(0)
	_, err := tokens.ReadToken()
	for ; err == nil && schema.More(tokens); count++ {
		dst, err = packValue(dst, tokens)
	}
	if err != nil {
		return dst, err
	}
	closing, err := tokens.ReadToken()
	var header [5]byte
	if closing.Kind() == '}' {
		return slices.Insert(dst, start, msgp.AppendMapHeader(header[:0], count/2)...), err
	}
	return slices.Insert(dst, start, msgp.AppendArrayHeader(header[:0], count)...), err
}

func packNumber(dst []byte, text string) ([]byte, error) {
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return msgp.AppendUint64(dst, n), nil
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && n != 0 { // only a float keeps the sign of -0
		return msgp.AppendInt64(dst, n), nil
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return dst, errors.New("a number is too large for MessagePack")
	}
	return msgp.AppendFloat64(dst, f), nil
}
