package schema

import (
	"reflect"
	"strconv"
)

// fewFields is how many fields a struct may have before keeping track of them allocates.
const fewFields = 32

func decodeStruct(d *decoding, t *Type, v reflect.Value) Presence {
	if d.peek() != '{' {
		return d.mismatch(t)
	}
	d.members(t, v, d.open('}'), nil)
	return Present
}

// members reads the rest of an open object into the struct v, and completes that. It is told whether
// a member comes next. If the struct is a case of a union, the members may include the tag.
func (d *decoding) members(t *Type, v reflect.Value, more bool, as *Case) {
	var few [fewFields]Presence
	found := few[:]
	if len(t.Fields) > fewFields {
		found = make([]Presence, len(t.Fields))
	}
	var spellings map[int]string // in Lenient mode, the name by which each field came

	for next := 0; more; more = d.next('}') {
		// Members mostly come in the order of the fields, and then their names need not be parsed.
		i := next
		var otherName []byte // set if the name is not spelled as the field's
		inOrder := next < len(t.Fields) && d.takeKey(&t.Fields[next].key)
		if !inOrder {
			i, otherName = d.findField(t, as)
			if i < 0 {
				continue
			}
		}
		f := t.Fields[i]
		next = i + 1

		misspelt := otherName != nil
		if d.mode == Lenient {
			spellings, misspelt = noteSpelling(spellings, i, string(otherName))
		}
		d.EnterField(f)
		switch {
		case misspelt:
			d.Fault(CodeMisspelt, d.spelling(f.Name))
			d.skip()
			found[i] = Faulty
		case f.direct && found[i] == Absent && d.mode != Lenient && !d.Full():
			value := v.Field(f.position)
			found[i] = f.Type.decode(d, f.Type, value)
			if found[i] == Present && d.holdQuickly(&f.Rules, value) {
				found[i] = passed
			}
		default:
			found[i] = d.field(f, v, found[i] != Absent)
		}
		d.Leave()
	}
	d.finish(t, v, found)
}

// findField reads a member's name, and returns the position of the field that it means, with the name if that
// is spelled differently. If it means none, findField reads the value too and returns -1.
func (d *decoding) findField(t *Type, as *Case) (i int, otherName []byte) {
	name := d.name()
	if i, ok := t.byName[string(name)]; ok {
		return i, nil
	}
	if as != nil && d.isTag(as.union, name) {
		d.confirmTag(as, name)
		return -1, nil
	}
	if !d.Trusting {
		if i, ok := t.byFold[string(d.fold(name))]; ok {
			return i, name
		}
	}
	d.skip()
	return -1, nil
}

// fold returns the folded name, which is good until the next call.
func (d *decoding) fold(name []byte) []byte {
	d.folded = fold(d.folded[:0], name, d.mode == Lenient)
	return d.folded
}

// noteSpelling records the name by which field i came, and reports whether it came by another before.
func noteSpelling(spellings map[int]string, i int, name string) (map[int]string, bool) {
	if spellings == nil {
		spellings = map[int]string{}
	}
	earlier, seen := spellings[i]
	spellings[i] = name
	return spellings, seen && earlier != name
}

// spelling returns the message for a member that is not spelled as it must be.
func (d *decoding) spelling(name string) string {
	if d.mode == Lenient {
		return "is given twice, in different spellings"
	}
	return "must be spelled " + strconv.Quote(name)
}

// field reads a member's value into the struct in.
func (d *decoding) field(f *Field, in reflect.Value, repeat bool) Presence {
	if repeat {
		d.repeated()
		d.target(f, in).SetZero()
	}
	switch {
	case d.Full() && !d.Trusting: // a client uses what it can of a reply that is partly amiss
		d.skip()
		return Faulty
	case d.mode == Lenient && d.peek() == 'n' && f.Type.Kind != Optional:
		d.skip()
		return Absent
	default:
		return f.Type.decode(d, f.Type, d.target(f, in))
	}
}

// finish completes a struct whose members are read.
func (d *decoding) finish(t *Type, v reflect.Value, found []Presence) {
	switch {
	case d.failed, d.mode == Trusting:
	case d.mode == Stored:
		d.fillDefaults(t, v, found)
	default:
		if t.files != nil {
			d.attachFiles(t, v, found, d.files)
		}
		d.FinishStruct(t, v, found)
	}
}
