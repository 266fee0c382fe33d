package schema

import (
	"cmp"
	"slices"
)

// Of a member that is sent twice, the last counts. Mostly the decoder just reads the second over the first.
// But a fault that it has recorded may belong to the first, and a union may have been read as the wrong case.
// Then it starts over, once, on a copy of the text without the members that are replaced.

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

// A span is a part of a text.
type span struct {
	start, end int
}

// withoutReplaced returns data with only the last of each repeated member. It reports false if data is malformed.
func withoutReplaced(data []byte, maxDepth int) ([]byte, bool) {
	finder := replacedFinder{scanner: newScanner(data, maxDepth)}
	finder.value()
	if !finder.end() || finder.replaced == nil {
		return data, finder.end()
	}

	slices.SortFunc(finder.replaced, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	plain := make([]byte, 0, len(data))
	copied := 0
	for _, member := range finder.replaced {
		if member.start >= copied { // otherwise it lies inside one that is already left out
			plain = append(plain, data[copied:member.start]...)
			copied = member.end
		}
	}
	return append(plain, data[copied:]...), true
}

type replacedFinder struct {
	scanner
	replaced []span // each with the comma after it, which it has since a later member follows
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
	latest := map[string]span{}
	for more := f.open('}'); more; {
		start := f.at
		name := f.name()
		f.value()
		more = f.next('}')
		if earlier, ok := latest[string(name)]; ok {
			f.add(earlier)
		}
		latest[string(name)] = span{start: start, end: f.at}
	}
}

func (f *replacedFinder) add(member span) {
	if last := len(f.replaced) - 1; last >= 0 && f.replaced[last].end == member.start {
		f.replaced[last].end = member.end
		return
	}
	f.replaced = append(f.replaced, member)
}
