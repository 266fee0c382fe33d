package jsondiff

import "sort"

// maxEdits bounds the search for a common subsequence, whose time and memory grow with the square of the edits.
const maxEdits = 256

// commonSubsequence calls pair with the indexes of each element of a longest common subsequence of a and b, by
// Myers's algorithm. It never calls pair if more than maxEdits elements came and went, or if the work runs out.
func commonSubsequence(a, b []uint64, work *int, pair func(i, j int)) {
	if len(a)-len(b) > maxEdits || len(b)-len(a) > maxEdits {
		return
	}
	// The search may take half of the work that is left, so that giving up leaves some for the other ways to match.
	reserve := *work / 2

	// rounds[e][n] is how far into a one gets with e edits, of which n remove from a and the others add from b.
	var rounds [][]int
	for edits := 0; edits <= maxEdits; edits++ {
		reach := make([]int, edits+1)
		rounds = append(rounds, reach)
		for removed := range reach {
			i, _ := startOfRun(rounds, edits, removed)
			j := i - removed + (edits - removed)
			start := i
			for i < len(a) && j < len(b) && a[i] == b[j] {
				i++
				j++
			}
			reach[removed] = i
			*work -= 1 + i - start
			if i >= len(a) && j >= len(b) {
				retrace(rounds, removed, pair)
				return
			}
			if *work < reserve {
				return
			}
		}
	}
}

// startOfRun returns where in a the best path with those edits stands just after
// its last edit, and how many of the edits before that one were removals.
func startOfRun(rounds [][]int, edits, removed int) (i, removedBefore int) {
	if edits == 0 {
		return 0, 0
	}
	previous := rounds[edits-1]
	if removed == 0 || removed < edits && previous[removed-1] < previous[removed] {
		return previous[removed], removed
	}
	return previous[removed-1] + 1, removed - 1
}

// retrace walks back along the path that ended the search, and reports its runs of equal elements.
func retrace(rounds [][]int, removed int, pair func(i, j int)) {
	for edits := len(rounds) - 1; edits >= 0; edits-- {
		start, removedBefore := startOfRun(rounds, edits, removed)
		for i := start; i < rounds[edits][removed]; i++ {
			pair(i, i-removed+(edits-removed))
		}
		removed = removedBefore
	}
}

// longestRise marks the places of a longest increasing subsequence of numbers. It passes over [none].
func longestRise(numbers []int) []bool {
	var ends []int                        // ends[n] is the place of the lowest end of any rise of length n+1
	previous := make([]int, len(numbers)) // the place before each in its rise
	for place, number := range numbers {
		if number == none {
			continue
		}
		n := len(ends)
		if n > 0 && numbers[ends[n-1]] > number {
			n = sort.Search(n, func(k int) bool { return numbers[ends[k]] > number })
			ends[n] = place
		} else {
			ends = append(ends, place)
		}
		previous[place] = none
		if n > 0 {
			previous[place] = ends[n-1]
		}
	}

	marks := make([]bool, len(numbers))
	if len(ends) > 0 {
		for place := ends[len(ends)-1]; place != none; place = previous[place] {
			marks[place] = true
		}
	}
	return marks
}
