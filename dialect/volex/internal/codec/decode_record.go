package codec

import (
	"reflect"
	"sort"

	"github.com/treerpc/treerpc/internal/schema"
)

// fewFields is how many fields a record may have before keeping track of them allocates.
const fewFields = 16

// perField returns a zeroed slice with an entry for each of p's fields, in few if they fit.
func perField[T any](p *Plan, few *[fewFields]T) []T {
	if len(p.Fields) > fewFields {
		return make([]T, len(p.Fields))
	}
	return few[:len(p.Fields)]
}

// find returns the field with that number, or nil.
func (p *Plan) find(number uint64) *Field {
	if number-1 < uint64(len(p.Fields)) && p.Fields[number-1].Number == number { // most count from 1
		return &p.Fields[number-1]
	}
	i := sort.Search(len(p.Fields), func(i int) bool { return p.Fields[i].Number >= number })
	if i == len(p.Fields) || p.Fields[i].Number != number {
		return nil
	}
	return &p.Fields[i]
}

// positional reads a struct.
func (d *decoding) positional(p *Plan, v reflect.Value) {
	found := perField(p, new([fewFields]schema.Presence))
	present := d.presenceBits(p)
	for i := 0; i < len(p.Fields) && d.ok(); i++ {
		f := &p.Fields[i]
		if present.next(f) {
			found[f.position] = d.member(f, v, true)
		}
	}
	d.finish(p, v, found)
}

func (d *decoding) message(p *Plan, v reflect.Value) {
	found := perField(p, new([fewFields]schema.Presence))
	starts := perField(p, new([fewFields]int))
	for number, wire := d.tag(); number != 0; number, wire = d.tag() {
		f := p.find(number)
		if f == nil || d.isStale(d.at) {
			d.skip(wire)
			continue
		}
		if earlier := starts[f.position]; earlier > 0 {
			d.markStale(earlier)
			f.Target(v).SetZero()
		}
		starts[f.position] = d.at
		found[f.position] = d.field(f, wire, v)
	}
	d.finish(p, v, found)
}

func (d *decoding) isStale(start int) bool {
	return d.stale != nil && d.stale[start/8]&(1<<(start%8)) != 0
}

func (d *decoding) markStale(start int) {
	if d.stale == nil {
		d.stale = make([]byte, d.size/8+1)
	}
	d.stale[start/8] |= 1 << (start % 8)
}

func (d *decoding) union(p *Plan, v reflect.Value) {
	number, wire := d.tag()
	f := p.find(number)
	if f == nil {
		d.fail("the union has no variant %d", number)
		return
	}
	found := perField(p, new([fewFields]schema.Presence))
	found[f.position] = d.field(f, wire, v)
	d.finish(p, v, found)
}

// field reads what follows a tag into the struct in.
func (d *decoding) field(f *Field, wire wireType, in reflect.Value) schema.Presence {
	switch {
	case wire != f.wire:
		d.fail("field %d (%s) must have wire type %d, not %d", f.Number, f.Name, f.wire, wire)
		return schema.Faulty
	case f.Unit:
		d.Fill(f.Type, f.Target(in), func(reflect.Value) bool { return true })
		return schema.Present
	case !f.Plan.needsLength():
		return d.member(f, in, true)
	}
	length := d.count()
	whole := d.data
	d.data = whole[:d.at+length]
	found := d.member(f, in, f.Plan.stride() == 0)
	if d.left() > 0 {
		d.fail("field %d (%s) doesn't fill its length", f.Number, f.Name)
	}
	if d.ok() {
		d.data = whole
	}
	return found
}

func (d *decoding) member(f *Field, in reflect.Value, counted bool) schema.Presence {
	d.EnterField(f.Field)
	defer d.Leave()
	if f.ViaPointer {
		d.spendOnEmbedded(f, in)
	}
	return presence(d.value(f.Plan, f.Target(in), counted))
}

func presence(valid bool) schema.Presence {
	if valid {
		return schema.Present
	}
	return schema.Faulty
}

// spendOnEmbedded accounts for the embedded struct that setting f in the struct in would allocate.
func (d *decoding) spendOnEmbedded(f *Field, in reflect.Value) {
	if _, err := in.FieldByIndexErr(f.Index); err != nil {
		d.spend(int(f.Owner.Size()))
	}
}

// finish settles the fields that Volex requires, and then applies defaults and rules.
func (d *decoding) finish(p *Plan, v reflect.Value, found []schema.Presence) {
	if d.Trusting || !d.ok() || d.Full() {
		return
	}
	for i := range p.Fields {
		f := &p.Fields[i]
		switch {
		case f.Optional || p.Kind == Union:
		case f.Required && found[f.position] == schema.Absent:
			d.EnterField(f.Field)
			found[f.position] = presence(d.Fill(f.Type, f.Target(v), func(base reflect.Value) bool {
				return d.zero(f, base)
			}))
			d.Leave()
		case !f.Required && blank(f.Target(v)):
			// Its validate tag lets JSON leave it out. A Volex client can't, and sends the zero value instead.
			found[f.position] = schema.Absent
		}
	}
	d.FinishStruct(p.Type, v, found)
}

func blank(v reflect.Value) bool {
	if v.Kind() == reflect.Slice || v.Kind() == reflect.Map {
		return v.Len() == 0
	}
	return v.IsZero()
}

// zero checks the zero value v of a missing field as if it had been sent. It reports false if that is at fault.
func (d *decoding) zero(f *Field, v reflect.Value) bool {
	p := f.Plan
	switch p.Kind {
	case Union:
		d.Fault(schema.CodeRequired, "is required")
		return false
	case Struct, Message:
		d.finish(p, v, perField(p, new([fewFields]schema.Presence)))
	case Array, Bytes:
		d.elements(p, v, 0)
	case Map:
		d.entries(p, v, 0)
	case String:
		if !d.zeroText(f, v) {
			return false
		}
	case Bool, Int, Uint, Float:
	}
	return d.allowed(p, v)
}

// zeroText runs the rules that look at a missing field's text, such as a decimal's bounds, on that of its zero value.
// The checker runs those only while text is read, so a caller could otherwise pass them by leaving the field out.
func (d *decoding) zeroText(f *Field, v reflect.Value) bool {
	t := f.Plan.Type
	if t.Kind != schema.Text || len(f.Rules.List) == 0 && !f.Rules.Required {
		return true
	}
	text, err := t.TextOf(v)
	if err != nil {
		d.Fault(schema.CodeRequired, "is required")
		return false
	}
	return d.SetText(t, text, v)
}
