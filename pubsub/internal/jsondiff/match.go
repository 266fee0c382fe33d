package jsondiff

import (
	"hash/maphash"
	"slices"
)

const (
	// none stands for no index.
	none = -1

	// stepsPerElement is roughly what it costs to look an element up by its hash, and to order it.
	stepsPerElement = 8

	// Elements are matched by likeness only if they have minAlike bytes, since a smaller one is as cheap to send
	// again, and only if that means at most maxTrials comparisons.
	minAlike  = 128
	maxTrials = 1024
)

// A matching says which element of the old array each element of the new one is made from. Any matching gives a
// correct patch, since the matched pairs are compared afterwards. A good one gives a small patch.
type matching struct {
	old, current []value
	source       []int  // for each new element, the index of its old one, or none
	taken        []bool // for each old element, whether it is a source
}

var seed = maphash.MakeSeed()

// match needs no ids: it pairs equal elements, then elements that are alike, and then those in the same place.
func (d *differ) match(old, current []value) *matching {
	m := &matching{
		old:     old,
		current: current,
		source:  slices.Repeat([]int{none}, len(current)),
		taken:   make([]bool, len(old)),
	}
	if len(old) == 0 || len(current) == 0 {
		return m
	}
	if len(old) > 1 || len(current) > 1 {
		d.matchEqual(m)
		d.matchAlike(m)
	}
	m.matchByPlace()
	return m
}

func (m *matching) pair(i, j int) {
	m.source[j] = i
	m.taken[i] = true
}

// matchEqual pairs the elements that haven't changed, whether or not they have moved.
func (d *differ) matchEqual(m *matching) {
	old := d.hashes(m.old)
	current := d.hashes(m.current)
	commonSubsequence(old, current, &d.work, m.pair)

	// What is left has moved, or there were too many edits to find a subsequence. A value that is left more than
	// once on either side is passed over, since a wrong guess at which is which would make needless moves.
	type places struct{ old, current, olds, currents int }
	left := map[uint64]places{}
	for i, hash := range old {
		if !m.taken[i] {
			left[hash] = places{old: i, olds: left[hash].olds + 1}
		}
	}
	for j, hash := range current {
		p, ok := left[hash]
		if ok && m.source[j] == none {
			p.current = j
			p.currents++
			left[hash] = p
		}
	}
	for _, p := range left {
		if p.olds == 1 && p.currents == 1 {
			m.pair(p.old, p.current)
		}
	}
}

func (d *differ) hashes(elements []value) []uint64 {
	hashes := make([]uint64, len(elements))
	for i, element := range elements {
		hashes[i] = maphash.Bytes(seed, element.text)
		d.work -= stepsPerElement + len(element.text)/bytesPerStep
	}
	return hashes
}

// matchAlike pairs large elements that were edited, even if they also moved or their neighbours came and went.
// Each takes the old element with which it shares the most text at its two ends, if that is half of its own.
func (d *differ) matchAlike(m *matching) {
	var olds, currents []int
	for i, element := range m.old {
		if !m.taken[i] && len(element.text) >= minAlike {
			olds = append(olds, i)
		}
	}
	for j, element := range m.current {
		if m.source[j] == none && len(element.text) >= minAlike {
			currents = append(currents, j)
		}
	}
	if len(olds) == 0 || len(currents) > maxTrials/len(olds) {
		return
	}

	type candidate struct{ old, current, shared int }
	var candidates []candidate
	for _, j := range currents {
		for _, i := range olds {
			if d.work < 0 {
				return
			}
			shared := sharedEnds(m.old[i].text, m.current[j].text)
			d.work -= shared / bytesPerStep
			if shared >= len(m.current[j].text)/2 {
				candidates = append(candidates, candidate{old: i, current: j, shared: shared})
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return b.shared - a.shared })
	for _, c := range candidates {
		if !m.taken[c.old] && m.source[c.current] == none {
			m.pair(c.old, c.current)
		}
	}
}

// sharedEnds returns how many bytes two texts have in common at their starts and at their ends.
func sharedEnds(a, b []byte) int {
	n := min(len(a), len(b))
	start := 0
	for start+bytesPerStep <= n && string(a[start:][:bytesPerStep]) == string(b[start:][:bytesPerStep]) {
		start += bytesPerStep
	}
	for start < n && a[start] == b[start] {
		start++
	}
	a = a[start:]
	b = b[start:]
	n -= start
	end := 0
	for end+bytesPerStep <= n &&
		string(a[len(a)-end-bytesPerStep:][:bytesPerStep]) == string(b[len(b)-end-bytesPerStep:][:bytesPerStep]) {
		end += bytesPerStep
	}
	for end < n && a[len(a)-1-end] == b[len(b)-1-end] {
		end++
	}
	return start + end
}

// matchByPlace takes the elements that are left between two that stay for edits of each other, in order.
func (m *matching) matchByPlace() {
	stays := longestRise(m.source)
	staysOld := make([]bool, len(m.old))
	for j, i := range m.source {
		if stays[j] {
			staysOld[i] = true
		}
	}

	next := 0 // the first old element of the present gap that may be free
	for j, i := range m.source {
		if stays[j] {
			next = i + 1
		}
		if i != none {
			continue
		}
		for next < len(m.old) && m.taken[next] && !staysOld[next] {
			next++
		}
		if next < len(m.old) && !m.taken[next] {
			m.pair(next, j)
		}
	}
}
