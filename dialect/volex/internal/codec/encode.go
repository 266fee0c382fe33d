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
	base, present, err := p.outer.Open(v)
	if err != nil {
		return dst, err
	}
	if !present {
		return dst, fmt.Errorf("the %s is nil, which Volex allows only in a field", p.outer.Holder())
	}
	return e.base(dst, p, base, counted)
}

// base is value for a v from which pointers and conversions have been taken off.
func (e Encoder) base(dst []byte, p *Plan, v reflect.Value, counted bool) ([]byte, error) {
	if p.Type.Enum != nil && !e.Unchecked && !p.Type.Allows(v) {
		return dst, p.Type.NotInEnum()
	}
	if p.Kind.IsCollection() || p.Kind.IsRecord() {
		e.depth++
	}
	if e.depth > schema.MaxOutputDepth {
		return dst, schema.ErrCycle
	}
	if counted && p.Kind.IsCollection() {
		dst = binary.AppendUvarint(dst, uint64(v.Len()))
	}
	switch p.Kind {
	case Bool:
		return appendBool(dst, v.Bool()), nil
	case Int, Uint:
		return appendInteger(dst, p, v), nil
	case Float:
		return appendFloat(dst, p, v.Float())
	case String:
		return appendText(dst, p.Type, v)
	case Bytes:
		dst = binary.AppendUvarint(dst, uint64(v.Len()))
		return append(dst, v.Bytes()...), nil
	case Array:
		return e.elements(dst, p, v)
	case Map:
		return e.entries(dst, p, v)
	case Struct:
		return e.positional(dst, p, v)
	case Message, Union:
		return e.tagged(dst, p, v)
	}
	return dst, fmt.Errorf("type %s has no form in Volex", p.Type.Go)
}

func appendBool(dst []byte, b bool) []byte {
	if b {
		return append(dst, 1)
	}
	return append(dst, 0)
}

func appendInteger(dst []byte, p *Plan, v reflect.Value) []byte {
	switch {
	case p.Kind == Int && p.Bits == 8:
		return append(dst, byte(v.Int()))
	case p.Kind == Int:
		return binary.AppendVarint(dst, v.Int())
	case p.Bits == 8:
		return append(dst, byte(v.Uint()))
	default:
		return binary.AppendUvarint(dst, v.Uint())
	}
}

func appendFloat(dst []byte, p *Plan, f float64) ([]byte, error) {
	switch {
	case !finite(f):
		return dst, fmt.Errorf("the number %v is not finite", f)
	case p.Bits == 32:
		return binary.LittleEndian.AppendUint32(dst, math.Float32bits(float32(f))), nil
	default:
		return binary.LittleEndian.AppendUint64(dst, math.Float64bits(f)), nil
	}
}

func finite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

func appendText(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	if t.Kind == schema.Time {
		at, _ := reflect.TypeAssert[time.Time](v)
		with, err := at.AppendText(append(dst, 0))
		if err != nil {
			return dst, err
		}
		return setLength(with, len(dst)), nil
	}
	if t.Kind == schema.Text {
		text, err := t.TextOf(v)
		return AppendString(dst, string(text)), err
	}
	return AppendString(dst, v.String()), nil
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
		dst, err = e.value(dst, p.Key, entries[i].Key, true)
		if err == nil {
			dst, err = e.value(dst, p.Elem, entries[i].Value, true)
		}
	}
	return dst, err
}

// in returns the field's value in the struct v, with pointers and conversions
// taken off. It reports false where JSON has null or nothing.
func (f *Field) in(v reflect.Value) (base reflect.Value, present bool, err error) {
	v, present = f.Get(v)
	if !present {
		return v, false, nil
	}
	return f.Type.Open(v)
}

// positional appends a struct.
func (e Encoder) positional(dst []byte, p *Plan, v reflect.Value) ([]byte, error) {
	bit := 8 * len(dst)
	dst = append(dst, make([]byte, (p.optional+7)/8)...)
	for i := range p.Fields {
		f := &p.Fields[i]
		value, present, err := f.in(v)
		if present {
			dst, err = e.base(dst, f.Plan, value, true)
		}
		if err != nil {
			return dst, f.Blame(err)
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
		value, present, err := f.in(v)
		if present {
			dst, err = e.field(dst, f, value)
			written++
		}
		if err != nil {
			return dst, f.Blame(err)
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
		return e.base(dst, f.Plan, v, true)
	}
	with, err := e.base(append(dst, 0), f.Plan, v, f.Plan.stride() == 0)
	if err != nil {
		return dst, err
	}
	return setLength(with, len(dst)), nil
}
