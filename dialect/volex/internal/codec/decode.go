package codec

import (
	"bytes"
	"encoding/binary"
	"math"
	"reflect"
	"strconv"
	"unicode/utf8"

	"github.com/treerpc/treerpc/internal/schema"
)

// A Decoder reads Volex into Go values.
type Decoder struct {
	MaxDepth int
	// Trusting is for what a server wrote, which may be another version: no defaults, rules or enums apply.
	Trusting bool
}

// decoding is the state of one Decode.
type decoding struct {
	reader
	*schema.Checker
	trusting bool
	size     int    // of the whole input
	stale    []byte // a bit for each byte of input: a field starts there that a later one replaces
}

// Decode reads a value in plain form into v, a settable zero value of t, and records its faults with c.
// Bytes after the value are ignored, and v keeps no part of data. Malformed data is a [schema.ParseError].
func (dec Decoder) Decode(data []byte, c *schema.Checker, t *schema.Type, v reflect.Value) error {
	p, err := For(t)
	if err != nil || t.Kind == schema.None {
		return err
	}
	start, faultless := reader{data: data, maxDepth: dec.MaxDepth}, *c
	d := decoding{reader: start, Checker: c, trusting: dec.Trusting, size: len(data)}
	d.value(p, v, true)
	if d.ok() && d.stale != nil && c.Err() != nil { // the faults may be those of fields that were replaced
		d.reader, *c = start, faultless
		v.SetZero()
		d.value(p, v, true)
	}
	return d.malformed
}

// value reads a plain value into v. Unless counted, an array or map has no count and fills the bytes left.
// It reports false if the value as a whole is at fault.
func (d *decoding) value(p *Plan, v reflect.Value, counted bool) bool {
	v = p.outer.Fill(v)
	if p.Kind < Array {
		if !d.scalar(p, v) {
			d.Fault(schema.CodeInvalidType, p.Type.Expected())
			return false
		}
	} else if d.descend() {
		switch p.Kind {
		case Array:
			d.elements(p, v, d.countOf(p, counted))
		case Map:
			d.entries(p, v, d.countOf(p, counted))
		case Struct:
			d.positional(p, v)
		case Message:
			d.message(p, v)
		default:
			d.union(p, v)
		}
		d.depth--
	}
	return d.allowed(p, v)
}

func (d *decoding) allowed(p *Plan, v reflect.Value) bool {
	return p.Type.Enum == nil || d.trusting || d.CheckEnum(p.Type, v)
}

func (d *decoding) countOf(p *Plan, counted bool) int {
	if counted {
		return d.count()
	}
	return d.left() / p.stride() // a remainder fails to fill the field's length
}

// scalar reads into v. It reports false for text that v's type refuses.
func (d *decoding) scalar(p *Plan, v reflect.Value) bool {
	switch p.Kind {
	case String:
		text := d.take(d.count())
		if !utf8.Valid(text) {
			d.fail("a string is not UTF-8")
		}
		return !d.ok() || p.Type.SetText(text, v)
	case Bytes:
		v.SetBytes(bytes.Clone(d.take(d.count())))
	case Bool:
		n := d.fixed(1)
		if v.SetBool(n == 1); n > 1 {
			d.fail("a bool must be 0 or 1, not %d", n)
		}
	case Float:
		d.float(p, v)
	default:
		d.integer(p, v)
	}
	return true
}

func (d *decoding) float(p *Plan, v reflect.Value) {
	bits := d.fixed(p.size)
	f := math.Float64frombits(bits)
	if p.Bits == 32 {
		f = float64(math.Float32frombits(uint32(bits)))
	}
	if v.SetFloat(f); !finite(f) {
		d.fail("the number %v is not finite", f)
	}
}

func (d *decoding) integer(p *Plan, v reflect.Value) {
	switch {
	case p.Kind == Int && p.Bits == 8:
		v.SetInt(int64(int8(d.fixed(1))))
	case p.Bits == 8:
		v.SetUint(d.fixed(1))
	case p.Kind == Int:
		folded := d.varint()
		n := int64(folded>>1) ^ -int64(folded&1)
		if v.SetInt(n); v.OverflowInt(n) {
			d.fail("%d doesn't fit an i%d", n, p.Type.Go.Bits())
		}
	default:
		n := d.varint()
		if v.SetUint(n); v.OverflowUint(n) {
			d.fail("%d doesn't fit a u%d", n, p.Type.Go.Bits())
		}
	}
}

// firstElements is how many elements get room on the word of a count alone.
const firstElements = 16

func (d *decoding) elements(p *Plan, v reflect.Value, count int) {
	if count == 0 {
		v.Set(reflect.MakeSlice(p.Type.Go, 0, 0))
	}
	for i := 0; i < count && d.ok(); i++ {
		n := v.Len()
		if n > 0 && d.Full() { // the input is refused, so the rest is parsed but not kept
			n--
			v.Index(n).SetZero()
		} else {
			if n == v.Cap() {
				v.Grow(min(max(n, firstElements), count-n))
			}
			v.SetLen(n + 1)
		}
		d.EnterIndex(i)
		d.value(p.Elem, v.Index(n), true)
		d.Leave()
	}
}

func (d *decoding) entries(p *Plan, v reflect.Value, count int) {
	v.Set(reflect.MakeMap(p.Type.Go))
	if count == 0 {
		return
	}
	key, elem := reflect.New(p.Key.outer.Go).Elem(), reflect.New(p.Elem.outer.Go).Elem()
	for ; count > 0 && d.ok(); count-- {
		key.SetZero()
		elem.SetZero()
		start := d.at
		valid := d.scalar(p.Key, key)
		if !d.ok() {
			return
		}
		d.Enter(keyName(p.Key, key, d.data[start:d.at]))
		if !valid || !d.trusting && !p.Key.Type.Allows(key) {
			d.Fault(schema.CodeInvalidType, "as a key, "+p.Key.Type.Expected())
		}
		d.value(p.Elem, elem, true)
		d.Leave()
		if !d.Full() {
			v.SetMapIndex(key, elem)
		}
	}
}

// keyName returns a map's key, which was read from raw, as a fault's path has it.
func keyName(p *Plan, key reflect.Value, raw []byte) string {
	switch p.Type.Kind {
	case schema.Int:
		return strconv.FormatInt(key.Int(), 10)
	case schema.Uint:
		return strconv.FormatUint(key.Uint(), 10)
	case schema.String:
		return key.String()
	default:
		_, n := binary.Uvarint(raw)
		return string(raw[n:])
	}
}
