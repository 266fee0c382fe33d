package schema

import "reflect"

func decodeMap(d *decoding, t *Type, v reflect.Value) Presence {
	if d.peek() != '{' {
		return d.mismatch(t)
	}
	d.Spend(mapHeaderSize)
	v.Set(reflect.MakeMap(t.Go))
	if !d.open('}') {
		return Present
	}
	if t.Key.parsesItself() {
		d.ruleOutRepeats()
	}
	tooMany := d.tooMany(t)
	key := t.Key.New()
	elem := t.Elem.New()
	for more := true; more; more = d.next('}') {
		name := d.name()
		if d.failed {
			break
		}
		if tooMany > 0 && v.Len() >= tooMany { // the input is refused, so the rest is parsed but not kept
			d.skip()
			continue
		}
		key.SetZero()
		elem.SetZero()
		d.Enter(string(name))
		if d.SetKey(t.Key, name, key) {
			d.entry(t, v, key, elem)
		} else {
			d.skip()
		}
		d.Leave()
	}
	return Present
}

// entry reads the value for a key into the map v, by way of elem.
func (d *decoding) entry(t *Type, v, key, elem reflect.Value) {
	if d.attempts > 0 && v.MapIndex(key).IsValid() {
		d.repeated()
	}
	switch {
	case d.Full():
		d.skip()
	case d.mode == Lenient && d.peek() == 'n' && !t.Elem.Nullable():
		d.skip()
		v.SetMapIndex(key, reflect.Value{})
	default:
		d.SpendOnEntry(t.Go, v.Len())
		t.Elem.decode(d, t.Elem, elem)
		v.SetMapIndex(key, elem)
	}
}
