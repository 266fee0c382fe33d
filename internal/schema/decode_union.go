package schema

import (
	"bytes"
	"cmp"
	"reflect"
	"slices"
)

func decodeUnion(d *decoding, t *Type, v reflect.Value) Presence {
	if d.peek() != '{' {
		return d.mismatch(t)
	}
	start := d.scanner
	c := d.leadingCase(t)
	if c != nil {
		d.readCase(c, v, d.next('}'))
		return Present
	}

	d.scanner = start
	name, tag := d.findTag(t)
	if d.failed {
		return Faulty
	}
	text, isText := Unquote(tag)
	if isText {
		c = t.Case(text)
	}
	switch {
	case c != nil:
		d.scanner = start
		d.readCase(c, v, d.open('}'))
		return Present
	case isText && d.Trusting && t.otherCase != nil:
		other := reflect.New(t.otherCase).Elem()
		other.Field(otherCaseTag).SetString(text)
		other.Field(otherCaseJSON).SetBytes(bytes.Clone(d.data[start.at:d.at]))
		v.Set(other)
		return Present
	default:
		d.refuseTag(t, name, tag)
		return Faulty
	}
}

// leadingCase reads an object's first member, and returns the case that it names if it is the tag.
func (d *decoding) leadingCase(t *Type) *Case {
	if !d.open('}') {
		return nil
	}
	if !d.takeKey(&t.tagKey) || d.peek() != '"' {
		return nil
	}
	tag := d.text()
	for _, c := range t.Cases {
		if c.Tag == string(tag) {
			return c
		}
	}
	return nil
}

// readCase reads the rest of an open object as the case c, and puts that in the union v.
func (d *decoding) readCase(c *Case, v reflect.Value, more bool) {
	d.Spend(int(c.Type.Go.Size()))
	value := reflect.New(c.Type.Go)
	d.members(c.Type, value.Elem(), more, c)
	if c.Go == c.Type.Go {
		value = value.Elem()
	}
	c.union.hold(v, value)
}

func (d *decoding) refuseTag(t *Type, name, tag []byte) {
	d.Enter(t.Tag)
	switch {
	case tag == nil || string(tag) == "null":
		d.Fault(CodeRequired, "is required, and must be "+t.expectedTags())
	case string(name) != t.Tag && d.mode == Strict:
		d.Fault(CodeMisspelt, d.spelling(t.Tag))
	default:
		d.Fault(CodeEnum, "must be "+t.expectedTags())
	}
	d.Leave()
}

// isTag reports whether a member is the tag of the union t, perhaps in another spelling.
func (d *decoding) isTag(t *Type, name []byte) bool {
	return string(name) == t.Tag || !d.Trusting && string(d.fold(name)) == t.foldedTag
}

// confirmTag reads a tag that stands among the members of an object which is being read as the case c.
func (d *decoding) confirmTag(c *Case, name []byte) {
	tag := d.raw()
	if d.failed {
		return
	}
	exact := string(name) == c.union.Tag
	agrees := tag[0] == '"' && string(unquote(tag)) == c.Tag
	if agrees && (exact || d.mode == Lenient) {
		return
	}
	if d.repeats == unseen {
		d.startOver()
		return
	}
	d.Enter(c.union.Tag)
	d.Fault(CodeMisspelt, d.spelling(c.union.Tag))
	d.Leave()
}

// A lookahead keeps the search for tags linear. A union whose tag is not its first member is read twice,
// and so is each such union inside it. The outermost search therefore notes where the large values
// of all members end, at every level, and the searches inside it jump over them.
type lookahead struct {
	until  int    // the end of the object that has been searched
	values []span // in the order of their starts
}

// minNotedValue is the length from which a value is noted. Shorter ones can't nest deep enough to matter.
const minNotedValue = 128

// findTag reads an object, and returns the name and raw value of its last tag, or nils.
func (d *decoding) findTag(t *Type) (name, tag []byte) {
	outermost := d.at >= d.lookahead.until
	if outermost {
		d.lookahead.values = d.lookahead.values[:0]
	}
	for more := d.open('}'); more; more = d.next('}') {
		member := d.name()
		d.peek()
		start := d.at
		if outermost {
			d.noteValue()
		} else {
			d.jump()
		}
		if d.isTag(t, member) {
			name = member
			tag = d.data[start:d.at]
		}
	}
	if outermost {
		d.lookahead.until = d.at
	}
	return name, tag
}

// noteValue moves past a member's value, and notes where that and the values inside it end.
func (d *decoding) noteValue() {
	d.peek()
	start := d.at
	i := len(d.lookahead.values)
	d.lookahead.values = append(d.lookahead.values, span{start: start})
	d.noteInside()
	if d.at-start < minNotedValue {
		d.lookahead.values = d.lookahead.values[:i]
	} else {
		d.lookahead.values[i].end = d.at
	}
}

func (d *decoding) noteInside() {
	switch d.peek() {
	case '{':
		for more := d.open('}'); more; more = d.next('}') {
			d.skipName()
			d.noteValue()
		}
	case '[':
		for more := d.open(']'); more; more = d.next(']') {
			d.noteInside()
		}
	default:
		d.skip()
	}
}

// jump moves past a member's value inside an object that has been searched.
func (d *decoding) jump() {
	i, noted := slices.BinarySearchFunc(d.lookahead.values, d.at, func(value span, at int) int {
		return cmp.Compare(value.start, at)
	})
	if noted {
		d.at = d.lookahead.values[i].end
	} else {
		d.skip()
	}
}
