package codec

import (
	"bytes"
	"math"
	"reflect"
	"strconv"

	"github.com/treerpc/treerpc/internal/schema"
)

// A Decoder reads Volex into Go values.
type Decoder struct {
	MaxDepth int
}

// decoding is the state of one Decode.
type decoding struct {
	reader
	*schema.Checker
	size  int    // of the whole input
	stale []byte // a bit for each byte of input: a field starts there that a later one replaces
}

// Decode reads a value in plain form into v, a settable zero value of t, and records its faults with c.
// If c is Trusting, no defaults, rules or enums apply. Bytes after the value are ignored, and v keeps
// no part of data. The error is a [schema.ParseError] for malformed data, or [schema.TooLarge].
func (dec Decoder) Decode(data []byte, c *schema.Checker, t *schema.Type, v reflect.Value) error {
	p, err := For(t)
	if err != nil || t.Kind == schema.None {
		return err
	}
	start := reader{data: data, maxDepth: dec.MaxDepth}
	faultless := *c
	d := decoding{reader: start, Checker: c, size: len(data)}
	d.value(p, v, true)
	if d.ok() && d.stale != nil && c.Err() != nil { // the faults may be those of fields that were replaced
		d.reader = start
		*c = faultless
		v.SetZero()
		d.value(p, v, true)
	}
	return d.malformed
}

// spend accounts for bytes that are about to be allocated. If they are too many, it ends the reading.
func (d *decoding) spend(bytes int) bool {
	if d.Spend(bytes) {
		return true
	}
	d.stop(d.Err())
	return false
}

// value reads a plain value into v. Unless counted, an array or map has no count and fills the bytes left.
// It reports false if the value as a whole is at fault.
func (d *decoding) value(p *Plan, v reflect.Value, counted bool) bool {
	valid := d.Fill(p.outer, v, func(base reflect.Value) bool {
		return d.base(p, base, counted) && d.ok() && d.allowed(p, base)
	})
	return d.spend(0) && valid // the checker has spent on pointers and text by itself
}

// base is value for a v from which pointers and conversions have been taken off.
func (d *decoding) base(p *Plan, v reflect.Value, counted bool) bool {
	if p.Kind.IsCollection() || p.Kind.IsRecord() {
		if !d.descend() {
			return false
		}
		defer d.ascend()
	}
	switch p.Kind {
	case Bool:
		d.boolean(v)
	case Int, Uint:
		d.integer(p, v)
	case Float:
		d.float(p, v)
	case String:
		return d.text(p, v)
	case Bytes:
		d.bytes(v)
	case Array:
		d.elements(p, v, d.countOf(p, counted))
	case Map:
		d.entries(p, v, d.countOf(p, counted))
	case Struct:
		d.positional(p, v)
	case Message:
		d.message(p, v)
	case Union:
		d.union(p, v)
	}
	return true
}

func (d *decoding) allowed(p *Plan, v reflect.Value) bool {
	return p.Type.Enum == nil || d.Trusting || d.CheckEnum(p.Type, v)
}

func (d *decoding) countOf(p *Plan, counted bool) int {
	if counted {
		return d.count()
	}
	return d.left() / p.stride() // a remainder fails to fill the field's length
}

func (d *decoding) boolean(v reflect.Value) {
	n := d.fixed(1)
	if n > 1 {
		d.fail("a bool must be 0 or 1, not %d", n)
	}
	v.SetBool(n == 1)
}

// text reports false for text that v's type refuses.
func (d *decoding) text(p *Plan, v reflect.Value) bool {
	text := d.string()
	return d.ok() && d.SetText(p.Type, text, v)
}

func (d *decoding) bytes(v reflect.Value) {
	content := d.take(d.count())
	if d.spend(len(content)) {
		v.SetBytes(bytes.Clone(content))
	}
}

func (d *decoding) float(p *Plan, v reflect.Value) {
	bits := d.fixed(p.size)
	f := math.Float64frombits(bits)
	if p.Bits == 32 {
		f = float64(math.Float32frombits(uint32(bits)))
	}
	if !finite(f) {
		d.fail("the number %v is not finite", f)
	}
	v.SetFloat(f)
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
		if v.OverflowInt(n) {
			d.fail("%d doesn't fit an i%d", n, p.Type.Go.Bits())
		}
		v.SetInt(n)
	default:
		n := d.varint()
		if v.OverflowUint(n) {
			d.fail("%d doesn't fit a u%d", n, p.Type.Go.Bits())
		}
		v.SetUint(n)
	}
}

// firstElements is how many elements get room on the word of a count alone.
const firstElements = 16

func (d *decoding) elements(p *Plan, v reflect.Value, count int) {
	if count == 0 {
		v.Set(reflect.MakeSlice(p.Type.Go, 0, 0))
	}
	for i := 0; i < count && d.ok(); i++ {
		if d.Full() || d.TooMany(i) { // the input is refused, so the rest is not kept
			d.discard(p.Elem)
			continue
		}
		if i == v.Cap() {
			more := min(max(i, firstElements), count-i)
			if !d.spend(more * int(p.Type.Go.Elem().Size())) {
				return
			}
			grown := reflect.MakeSlice(p.Type.Go, i, i+more) // Grow would round the room up
			reflect.Copy(grown, v)
			v.Set(grown)
		}
		v.SetLen(i + 1)
		d.EnterIndex(i)
		d.value(p.Elem, v.Index(i), true)
		d.Leave()
	}
}

// emptyMapSize is what a map without entries takes, near enough.
const emptyMapSize = 48

func (d *decoding) entries(p *Plan, v reflect.Value, count int) {
	if !d.spend(emptyMapSize) {
		return
	}
	v.Set(reflect.MakeMap(p.Type.Go))
	if count == 0 {
		return
	}
	key := p.Key.outer.New()
	elem := p.Elem.outer.New()
	for ; count > 0 && d.ok(); count-- {
		if d.Full() || d.TooMany(v.Len()) { // the input is refused, so the rest is not kept
			d.discard(p.Key)
			d.discard(p.Elem)
			continue
		}
		key.SetZero()
		elem.SetZero()
		d.entry(p, key, elem)
		d.SpendOnEntry(p.Type.Go, v.Len())
		if d.spend(0) {
			v.SetMapIndex(key, elem)
		}
	}
}

// entry reads one entry of a map into key and elem.
func (d *decoding) entry(p *Plan, key, elem reflect.Value) {
	name := d.keyName(p.Key)
	if !d.ok() {
		return
	}
	d.Enter(string(name))
	defer d.Leave()
	d.SetKey(p.Key.outer, name, key)
	d.value(p.Elem, elem, true)
}

// keyName reads a map's key, and returns it as JSON spells it. So keys are set and checked as they are in JSON.
func (d *decoding) keyName(p *Plan) []byte {
	if p.Kind == String {
		return d.string()
	}
	number := reflect.New(p.Type.Go).Elem()
	d.integer(p, number)
	if p.Kind == Int {
		return strconv.AppendInt(nil, number.Int(), 10)
	}
	return strconv.AppendUint(nil, number.Uint(), 10)
}
