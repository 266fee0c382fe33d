package schema

import (
	"bytes"
	"cmp"
	"reflect"
	"slices"
)

// Of a member that is sent twice, the last counts. Mostly the decoder just reads the second over the first.
// But a fault that it has recorded may belong to the first, and a union may have been read as the wrong case.
// Then it starts over, once, on a copy of the text in which the replaced members are blank.
//
// The application's unmarshalers must not run twice for that. So before the first of them, the text is searched.

// repeats says where a decoding stands in that.
type repeats uint8

const (
	unseen        repeats = iota // no member has made it necessary
	mustStartOver                // the pass has been ended for it
	removed                      // the text has no replaced members
)

// repeated is called for a member that came before.
func (d *decoding) repeated() {
	if d.attempts > 0 {
		d.startOver()
	}
}

func (d *decoding) startOver() {
	if d.repeats == unseen && !d.failed {
		d.repeats = mustStartOver
		d.fail()
	}
}

// ruleOutRepeats is called before the application's code. Afterwards the pass has failed, or is the last.
func (d *decoding) ruleOutRepeats() {
	if d.repeats != unseen || d.failed || d.Trusting {
		return
	}
	replaced, ok := findReplaced(d.data, d.maxDepth)
	switch {
	case !ok:
		d.fail()
	case replaced != nil:
		d.startOver()
	default:
		d.repeats = removed
	}
}

// parsesItself reports whether reading a t, apart from the types inside it, may run the application's code.
func (t *Type) parsesItself() bool {
	return t.Convert != nil || t.Kind == Text || t.Kind == JSON && t.Go != numberType
}

// decodeOnce wraps the function of a type that parses itself.
func decodeOnce(decode decodeFunc) decodeFunc {
	return func(d *decoding, t *Type, v reflect.Value) Presence {
		d.ruleOutRepeats()
		return decode(d, t, v)
	}
}

// A span is a part of a text.
type span struct {
	start, end int
}

// withoutReplaced returns data with spaces in place of all but the last of
// each repeated member, so that the rest stays where it is. It reports false if data is malformed.
func withoutReplaced(data []byte, maxDepth int) ([]byte, bool) {
	replaced, ok := findReplaced(data, maxDepth)
	if !ok || replaced == nil {
		return data, ok
	}

	slices.SortFunc(replaced, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	plain := bytes.Clone(data)
	blanked := 0
	for _, member := range replaced {
		for i := max(member.start, blanked); i < member.end; i++ { // it may lie inside one that is blank
			plain[i] = ' '
		}
		blanked = max(blanked, member.end)
	}
	return plain, true
}

// findReplaced returns the members that a later one replaces, each with
// the comma after it. It reports false if data is malformed.
func findReplaced(data []byte, maxDepth int) ([]span, bool) {
	finder := replacedFinder{scanner: newScanner(data, maxDepth)}
	finder.value()
	return finder.replaced, finder.end()
}

type replacedFinder struct {
	scanner
	replaced []span
}

func (f *replacedFinder) value() {
	switch f.peek() {
	case '{':
		f.object()
	case '[':
		for more := f.open(']'); more; more = f.next(']') {
			f.value()
		}
	default:
		f.skip()
	}
}

func (f *replacedFinder) object() {
	var latest memberSpans
	for more := f.open('}'); more; {
		start := f.at
		name := f.name()
		f.value()
		more = f.next('}')
		if earlier, ok := latest.swap(name, span{start: start, end: f.at}); ok {
			f.add(earlier)
		}
	}
}

func (f *replacedFinder) add(member span) {
	if last := len(f.replaced) - 1; last >= 0 && f.replaced[last].end == member.start {
		f.replaced[last].end = member.end
		return
	}
	f.replaced = append(f.replaced, member)
}

// fewMembers is how many names an object may have before keeping track of them allocates.
const fewMembers = 16

// memberSpans says where each name of one object was seen last.
type memberSpans struct {
	count int
	names [fewMembers][]byte
	spans [fewMembers]span
	rest  map[string]span
}

// swap records a member, and returns the one of that name before it, if there was one.
func (m *memberSpans) swap(name []byte, member span) (earlier span, found bool) {
	for i, known := range m.names[:m.count] {
		if bytes.Equal(known, name) {
			earlier = m.spans[i]
			m.spans[i] = member
			return earlier, true
		}
	}
	if m.count < fewMembers {
		m.names[m.count] = name
		m.spans[m.count] = member
		m.count++
		return span{}, false
	}
	if m.rest == nil {
		m.rest = map[string]span{}
	}
	earlier, found = m.rest[string(name)]
	m.rest[string(name)] = member
	return earlier, found
}
