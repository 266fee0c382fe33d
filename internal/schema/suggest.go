package schema

import (
	"fmt"
	"maps"
	"slices"
)

// suggest returns the cure for an unknown rule: a known one that is spelled nearly like it, if there is one.
func (v *Validator) suggest(name string) string {
	if isFileRule(name) {
		return "that is a rule for a field of type procedure.File, which can't be an alternative"
	}
	names := slices.Concat(
		[]string{"required", "omitempty", "dive", "min", "max", "len", "gt", "gte", "lt", "lte", "oneof"},
		fileRuleNames,
		slices.Sorted(maps.Keys(v.custom)), slices.Sorted(maps.Keys(messages)),
		slices.Sorted(maps.Keys(relations)), slices.Sorted(maps.Keys(conditions)))
	nearest := slices.MinFunc(names, func(a, b string) int { return distance(name, a) - distance(name, b) })
	if distance(name, nearest) > 2 {
		return "add it with router.WithRule"
	}
	return fmt.Sprintf("did you mean %q?", nearest)
}

// distance counts the edits that turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal = row[j+1]
			row[j+1] = min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
