package uni

import (
	"bytes"
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strconv"

	"github.com/tinylib/msgp/msgp"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
)

const msgpack = "application/msgpack"

// packedFormat writes a result as MessagePack by way of JSON, so that the two hold the same values.
var packedFormat = &core.Format{Append: func(dst []byte, t *schema.Type, v reflect.Value) (_ []byte, err error) {
	text := pool.Get()
	defer text.Release()
	text.B, err = t.Append(text.B, v)
	if err != nil {
		return dst, err
	}
	return pack(dst, text.B)
}}

// pack appends valid JSON as MessagePack.
func pack(dst, text []byte) ([]byte, error) {
	p := packer{Cursor: cursor.At(text), out: dst}
	p.value()
	return p.out, p.err
}

// A packer writes the JSON at its cursor as MessagePack.
type packer struct {
	cursor.Cursor
	out []byte
	err error
}

func (p *packer) value() {
	switch kind := p.Peek(); kind {
	case '{', '[':
		p.container(kind == '{')
	case '"':
		p.out = packString(p.out, p.Take())
	case '0':
		var err error
		p.out, err = packNumber(p.out, string(p.Take()))
		p.err = cmp.Or(p.err, err)
	case 'n':
		p.Take()
		p.out = msgp.AppendNil(p.out)
	default:
		p.Take()
		p.out = msgp.AppendBool(p.out, kind == 't')
	}
}

// container writes the contents first, since the header that goes before them holds their number.
func (p *packer) container(isMap bool) {
	start := len(p.out)
	var count uint32
	p.Elements(func(int) {
		count++
		if isMap {
			p.value() // the name
		}
		p.value()
	})
	var room [5]byte
	header := msgp.AppendArrayHeader(room[:0], count)
	if isMap {
		header = msgp.AppendMapHeader(room[:0], count)
	}
	p.out = slices.Insert(p.out, start, header...)
}

func packString(dst, quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return msgp.AppendStringFromBytes(dst, quoted[1:len(quoted)-1])
	}
	text, _ := schema.Unquote(quoted)
	return msgp.AppendString(dst, text)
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
