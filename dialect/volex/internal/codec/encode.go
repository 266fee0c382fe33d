package codec

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/treerpc/treerpc/internal/schema"
)

// An Encoder writes Go values in Volex. Its zero value refuses whatever would belie the value's type.
type Encoder struct {
	Unchecked bool // lets unknown enum values through, for a server to judge

	depth int
}

// Append appends v, a value of t, in plain form. After an error the bytes past dst's length mean nothing.
func (e Encoder) Append(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	p, err := For(t)
	if err != nil {
		return dst, err
	}
	return e.value(dst, p, v, true)
}

// AppendString appends s in plain form, with U+FFFD for invalid UTF-8.
func AppendString(dst []byte, s string) []byte {
	if !utf8.ValidString(s) {
		s = string([]rune(s))
	}
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}

// value appends v in plain form. An array or map gets its count only if counted.
func (e Encoder) value(dst []byte, p *Plan, v reflect.Value, counted bool) ([]byte, error) {
	v, ok := p.outer.Unwrap(v)
	switch {
	case !ok:
		return dst, fmt.Errorf("the %s is nil, which Volex allows only in a field", p.outer.Go)
	case p.Type.Enum != nil && !e.Unchecked && !p.Type.Allows(v):
		return dst, p.Type.NotInEnum()
	case p.Kind < Array:
		return appendScalar(dst, p, v)
	}
	if e.depth++; e.depth > schema.MaxOutputDepth {
		return dst, schema.ErrCycle
	}
	if counted && (p.Kind == Array || p.Kind == Map) {
		dst = binary.AppendUvarint(dst, uint64(v.Len()))
	}
	switch p.Kind {
	case Array:
		return e.elements(dst, p, v)
	case Map:
		return e.entries(dst, p, v)
	case Struct:
		return e.positional(dst, p, v)
	default:
		return e.tagged(dst, p, v)
	}
}

func appendScalar(dst []byte, p *Plan, v reflect.Value) ([]byte, error) {
	switch {
	case p.Kind == String:
		return appendText(dst, p.Type, v)
	case p.Kind == Bytes:
		return append(binary.AppendUvarint(dst, uint64(v.Len())), v.Bytes()...), nil
	case p.Kind == Int && p.Bits == 8:
		return append(dst, byte(v.Int())), nil
	case p.Kind == Int:
		return binary.AppendVarint(dst, v.Int()), nil
	case p.Kind == Uint && p.Bits == 8:
		return append(dst, byte(v.Uint())), nil
	case p.Kind == Uint:
		return binary.AppendUvarint(dst, v.Uint()), nil
	case p.Kind == Bool && v.Bool():
		return append(dst, 1), nil
	case p.Kind == Bool:
		return append(dst, 0), nil
	case !finite(v.Float()):
		return dst, fmt.Errorf("the number %v is not finite", v.Float())
	case p.Bits == 32:
		return binary.LittleEndian.AppendUint32(dst, math.Float32bits(float32(v.Float()))), nil
	default:
		return binary.LittleEndian.AppendUint64(dst, math.Float64bits(v.Float())), nil
	}
}

func finite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

func appendText(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	switch t.Kind {
	case schema.Time:
		at, _ := reflect.TypeAssert[time.Time](v)
		with, err := at.AppendText(append(dst, 0))
		if err != nil {
			return dst, err
		}
		return setLength(with, len(dst)), nil
	case schema.Text:
		text, err := t.TextOf(v)
		return AppendString(dst, string(text)), err
	default:
		return AppendString(dst, v.String()), nil
	}
}

// setLength replaces the byte kept free at dst[at] with the length of what follows it.
func setLength(dst []byte, at int) []byte {
	var length [binary.MaxVarintLen64]byte
	n := binary.PutUvarint(length[:], uint64(len(dst)-at-1))
	dst[at] = length[0]
	return slices.Insert(dst, at+1, length[1:n]...)
}

func (e Encoder) elements(dst []byte, p *Plan, v reflect.Value) (_ []byte, err error) {
	for i := 0; i < v.Len() && err == nil; i++ {
		dst, err = e.value(dst, p.Elem, v.Index(i), true)
	}
	return dst, err
}

// entries keeps JSON's order, so that equal maps are equal bytes.
func (e Encoder) entries(dst []byte, p *Plan, v reflect.Value) ([]byte, error) {
	entries, err := schema.Encoder{Unchecked: e.Unchecked}.Entries(p.Type, v)
	for i := 0; i < len(entries) && err == nil; i++ {
		if dst, err = e.value(dst, p.Key, entries[i].Key, true); err == nil {
			dst, err = e.value(dst, p.Elem, entries[i].Value, true)
		}
	}
	return dst, err
}

// in returns the field's value in the struct v. It reports false where JSON has null or nothing.
func (f *Field) in(v reflect.Value) (reflect.Value, bool) {
	v, ok := f.Get(v)
	if ok {
		_, ok = f.Type.Unwrap(v)
	}
	return v, ok
}

// positional appends a struct.
func (e Encoder) positional(dst []byte, p *Plan, v reflect.Value) ([]byte, error) {
	bit := 8 * len(dst)
	dst = append(dst, make([]byte, (p.optional+7)/8)...)
	for i := range p.Fields {
		f := &p.Fields[i]
		value, present := f.in(v)
		if present {
			var err error
			if dst, err = e.value(dst, f.Plan, value, true); err != nil {
				return dst, f.Blame(err)
			}
		}
		if f.Optional {
			if present {
				dst[bit/8] |= 1 << (bit % 8)
			}
			bit++
		}
	}
	return dst, nil
}

// tagged appends a message or a union.
func (e Encoder) tagged(dst []byte, p *Plan, v reflect.Value) ([]byte, error) {
	written := 0
	for i := range p.Fields {
		f := &p.Fields[i]
		if value, present := f.in(v); present {
			var err error
			if dst, err = e.field(dst, f, value); err != nil {
				return dst, f.Blame(err)
			}
			written++
		}
	}
	switch {
	case p.Kind == Message:
		return append(dst, 0), nil
	case written != 1:
		return dst, fmt.Errorf("the union %s must have exactly one field set, not %d", p.Type.Go, written)
	default:
		return dst, nil
	}
}

func (e Encoder) field(dst []byte, f *Field, v reflect.Value) ([]byte, error) {
	dst = binary.AppendUvarint(dst, f.Number<<3|uint64(f.wire))
	switch {
	case f.Unit:
		return dst, nil
	case !f.Plan.needsLength():
		return e.value(dst, f.Plan, v, true)
	}
	with, err := e.value(append(dst, 0), f.Plan, v, f.Plan.stride() == 0)
	if err != nil {
		return dst, err
	}
	return setLength(with, len(dst)), nil
}
