package jsondiff

import "bytes"

// arrays adds the operations that turn one array into another. See [differ.inside].
//
// It sets aside the equal elements at both ends, which are nearly all in the usual case. It matches the others,
// brings the old ones into the new order, and then compares each matched pair at its final index.
func (d *differ) arrays(before, after value, room int) bool {
	old := before.parts()
	current := after.parts()
	d.work -= len(old) + len(current) + len(after.text)/bytesPerStep

	offset := 0
	for len(old) > 0 && len(current) > 0 && bytes.Equal(old[0].text, current[0].text) {
		old = old[1:]
		current = current[1:]
		offset++
	}
	for len(old) > 0 && len(current) > 0 && bytes.Equal(old[len(old)-1].text, current[len(current)-1].text) {
		old = old[:len(old)-1]
		current = current[:len(current)-1]
	}

	m := d.match(old, current)
	if !d.rearrange(m, offset, room) {
		return false
	}
	base := len(d.path)
	defer func() { d.path = d.path[:base] }()
	for j, i := range m.source {
		if i == none {
			continue
		}
		d.path = appendIndex(d.path[:base], offset+j)
		if !d.compare(old[i], current[j]) || len(d.out) > room {
			return false
		}
	}
	return true
}

// rearrange adds the removes, adds and moves that give every new element its place. The longest run of matched
// elements that are already in order stays, and each of the others goes just behind the element that it must follow.
func (d *differ) rearrange(m *matching, offset, room int) bool {
	// Slot i+1 counts the old element i while it is there, and the elements that have been put behind it.
	// Slot 0 counts those put at the front. So the sum of the slots before an element is its present index.
	slots := newCounts(len(m.old) + 1)
	for i := range m.old {
		slots.add(i+1, 1)
	}

	for i := len(m.old) - 1; i >= 0 && len(d.out) <= room; i-- {
		if !m.taken[i] {
			d.writeAt("remove", offset+i, nil)
			slots.add(i+1, -1)
		}
	}

	stays := longestRise(m.source)
	anchor := 0 // the slot of the latest element that stays
	for j := 0; j < len(m.source) && len(d.out) <= room; j++ {
		i := m.source[j]
		switch {
		case stays[j]:
			anchor = i + 1
			continue
		case i == none:
			d.writeAt("add", offset+slots.before(anchor+1), m.current[j].text)
		default:
			from := slots.before(i + 1)
			slots.add(i+1, -1)
			d.writeMove(offset+from, offset+slots.before(anchor+1))
		}
		slots.add(anchor, 1)
	}
	return len(d.out) <= room
}

// writeAt adds an operation at an index of the array at the present path.
func (d *differ) writeAt(op string, index int, value []byte) {
	base := len(d.path)
	d.path = appendIndex(d.path, index)
	d.write(op, value)
	d.path = d.path[:base]
}

// counts is a Fenwick tree: numbers in slots, whose sums take logarithmic time.
type counts []int32

func newCounts(slots int) counts { return make(counts, slots+1) }

func (c counts) add(slot int, delta int32) {
	for i := slot + 1; i < len(c); i += i & -i {
		c[i] += delta
	}
}

// before returns the sum of the slots below slot.
func (c counts) before(slot int) int {
	sum := 0
	for i := slot; i > 0; i -= i & -i {
		sum += int(c[i])
	}
	return sum
}
