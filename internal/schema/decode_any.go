package schema

import (
	"bytes"
	stdjson "encoding/json"
	"reflect"
)

// What the values inside an any take, besides the bytes of their strings.
const (
	anySize         = 2 * wordSize
	stringSize      = 2 * wordSize
	sliceHeaderSize = 3 * wordSize
)

var anyObjectType = reflect.TypeFor[map[string]any]()

func decodeAny(d *decoding, t *Type, v reflect.Value) Presence {
	if t.Go.NumMethod() > 0 && d.peek() != 'n' {
		// No input has such a type, so this message is for the programmer of a client.
		d.skip()
		return d.refuse("can't be decoded into " + t.Go.String())
	}
	if value := d.anyValue(); value != nil {
		v.Set(reflect.ValueOf(value))
	}
	return Present
}

// anyValue reads what encoding/json would, except that a repeated member replaces the earlier one.
func (d *decoding) anyValue() any {
	switch first := d.peek(); {
	case d.Full():
		d.skip()
		return nil
	case first == '{':
		return d.anyObject()
	case first == '[':
		return d.anyArray()
	case first == '"':
		text := d.text()
		d.Spend(stringSize + len(text))
		return string(text)
	case startsNumber(first):
		return d.anyNumber()
	case first == 't' || first == 'f':
		d.skip()
		return first == 't'
	default:
		d.skip()
		return nil
	}
}

func (d *decoding) anyNumber() any {
	text := d.number()
	f, fits := parseFloat(text, 64)
	var room [32]byte
	if d.exact && (!fits || !bytes.Equal(AppendFloat(room[:0], f, 64), text)) {
		d.Spend(stringSize + len(text))
		return stdjson.Number(text)
	}
	if !fits {
		d.refuse(beyondFloat64)
	}
	d.Spend(wordSize)
	return f
}

func (d *decoding) anyObject() any {
	d.Spend(mapHeaderSize)
	object := map[string]any{}
	for more := d.open('}'); more; more = d.next('}') {
		text := d.name()
		if d.attempts > 0 {
			if _, ok := object[string(text)]; ok {
				d.repeated()
			}
		}
		if d.Full() {
			d.skip()
			continue
		}
		name := string(text)
		d.Spend(len(name))
		d.SpendOnEntry(anyObjectType, len(object))
		d.Enter(name)
		object[name] = d.anyValue()
		d.Leave()
	}
	return object
}

func (d *decoding) anyArray() any {
	d.Spend(sliceHeaderSize)
	start := d.at
	array := []any{}
	for more := d.open(']'); more; more = d.next(']') {
		n := len(array)
		if n == cap(array) && !d.Full() {
			room := d.moreRoom(start, n, anySize)
			if d.Spend(room * anySize) {
				array = append(make([]any, 0, n+room), array...)
			}
		}
		if d.Full() {
			d.skip()
			continue
		}
		d.EnterIndex(n)
		array = append(array, d.anyValue())
		d.Leave()
	}
	return array
}
