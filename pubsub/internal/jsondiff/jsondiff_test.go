package jsondiff_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/pubsub/internal/jsondiff"
	"github.com/treerpc/treerpc/pubsub/internal/jsonedit"
)

const unlimited = math.MaxInt32

func encode(t testing.TB, v any) []byte {
	data, err := json.Marshal(v)
	require.NoError(t, err)
	return data
}

func requireApplies(t testing.TB, before, patch, after []byte) {
	t.Helper()
	jsonedit.RequireEqual(t, after, jsonedit.Apply(t, before, patch), "%s\n%s", before, patch)
}

type row struct {
	ID    int    `json:"id"`
	Title string `json:"title"`
	Notes string `json:"notes,omitempty"`
	Done  bool   `json:"done"`
}

func rows(n int) []row {
	list := make([]row, n)
	for i := range list {
		list[i] = row{ID: i, Title: fmt.Sprint("The row with the number ", i)}
	}
	return list
}

func TestAChangeOfOneRowIsOneOperation(t *testing.T) {
	changes := []struct {
		name   string
		change func([]row) []row
		want   string
	}{
		{"an edit", func(r []row) []row { r[500].Done = true; return r },
			`[{"op":"replace","path":"@/500/done","value":true}]`},
		{"a new member", func(r []row) []row { r[0].Notes = "n"; return r },
			`[{"op":"add","path":"@/0/notes","value":"n"}]`},
		{"an insertion at the front", func(r []row) []row { return slices.Insert(r, 0, row{ID: -1}) },
			`[{"op":"add","path":"@/0","value":{"id":-1,"title":"","done":false}}]`},
		{"a removal", func(r []row) []row { return slices.Delete(r, 7, 8) },
			`[{"op":"remove","path":"@/7"}]`},
		{"a move down", func(r []row) []row { return jsonedit.Move(r, 3, 900) },
			`[{"op":"move","from":"@/3","path":"@/900"}]`},
		{"a move up", func(r []row) []row { return jsonedit.Move(r, 999, 0) },
			`[{"op":"move","from":"@/999","path":"@/0"}]`},
	}
	places := map[string]func(any) any{
		"": func(list any) any { return list },
		"/columns/1/a~1b~0": func(list any) any {
			return map[string]any{"columns": []any{rows(3), map[string]any{"a/b~": list}, 1}}
		},
		strings.Repeat("/0", 100): func(list any) any {
			for range 100 {
				list = []any{list, "beside"}
			}
			return list
		},
	}
	for _, tt := range changes {
		t.Run(tt.name, func(t *testing.T) {
			for path, wrap := range places {
				patch := jsondiff.Diff(encode(t, wrap(rows(1000))), encode(t, wrap(tt.change(rows(1000)))), unlimited)
				assert.Equal(t, strings.ReplaceAll(tt.want, "@", path), string(patch))
			}
		})
	}
}

func TestHarderChangesStaySmall(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	digits := make([]int, 5000)
	for i := range digits {
		digits[i] = random.IntN(3)
	}
	long := rows(100)
	for i := range long {
		long[i].Notes = strings.Repeat(fmt.Sprint(i, " "), 500)
	}
	bumped := jsonedit.Move(slices.Clone(long), 60, 0)
	bumped[0].Done = true
	everyTenth := rows(5000)
	for i := 0; i < len(everyTenth); i += 10 {
		everyTenth[i].Done = true
	}

	tests := []struct {
		name          string
		before, after any
		limit         int
	}{
		{"a move among repeated values", digits, jsonedit.Move(slices.Clone(digits), 10, 4000), 60},
		{"a window that slides", rows(1000)[:999], rows(1000)[1:], 130},
		{"a large row that is edited and moves", long, bumped, 100},
		{"a large row that is edited beside a new one", long[60:], append([]row{{}, bumped[0]}, long[61:]...), 130},
		{"a row that changes lists", [][]row{rows(999)[:500], rows(999)[500:]},
			[][]row{rows(999)[:499], rows(999)[499:]}, 150},
		{"many edits and an insertion", rows(5000), append([]row{{ID: -1}}, everyTenth...), 500 * 55},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			before := encode(t, tt.before)
			after := encode(t, tt.after)
			patch := jsondiff.Diff(before, after, unlimited)
			assert.LessOrEqual(t, len(patch), tt.limit, "%.500s", patch)
			requireApplies(t, before, patch, after)
		})
	}
}

func TestExactPatches(t *testing.T) {
	tests := []struct{ name, before, after, want string }{
		{"equal documents", `{"a":[1]}`, `{"a":[1]}`, ``},
		{"scalars", `1`, `2`, ``},
		{"another kind of root", `[]`, `{}`, ``},
		{"white space", ` { "a" : [ 1 , 2 ] } `, "{\"a\":[1,\n3\t]}", `[{"op":"replace","path":"/a/1","value":3}]`},
		{"a large integer", `[9007199254740992]`, `[9007199254740993]`,
			`[{"op":"replace","path":"/0","value":9007199254740993}]`},
		{"the empty name", `{"":{"":1}}`, `{"":{"":2}}`, `[{"op":"replace","path":"//","value":2}]`},
		{"a name spelt in two ways", `{"\u002f\"":1}`, `{"/\"":2}`, `[{"op":"replace","path":"/~1\"","value":2}]`},
		{"a repeated name", `[{"a":1,"a":2}]`, `[{"a":3,"a":2}]`,
			`[{"op":"replace","path":"/0","value":{"a":3,"a":2}}]`},
		{"half a surrogate pair", `[{"\ud800":1}]`, `[{"\ud800":2}]`,
			`[{"op":"replace","path":"/0","value":{"\ud800":2}}]`},
		{"members in another order", `[{"a":1,"b":2}]`, `[{"b":2,"a":1}]`,
			`[{"op":"replace","path":"/0","value":{"b":2,"a":1}}]`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, tt.want, string(jsondiff.Diff([]byte(tt.before), []byte(tt.after), unlimited)))
		})
	}
}

// checkRandomEdits edits a document three times, and checks each patch and all of them joined.
func checkRandomEdits(t *testing.T, seed uint64) {
	a := jsonedit.Author{Rand: rand.New(rand.NewPCG(seed, 0))}
	length := a.IntN(12)
	depth := 3
	edits := 6
	if seed%50 == 0 { // more edits than the search for a subsequence takes
		length = 600
		depth = 1
		edits = 300
	}
	list := make([]any, length)
	for i := range list {
		list[i] = a.Value(depth)
	}
	var document any = list
	first := encode(t, document)
	before := first
	var patches [][]byte
	for range 3 {
		for range 1 + a.IntN(edits) {
			document = a.Edit(document)
		}
		after := encode(t, document)
		patch := jsondiff.Diff(before, after, unlimited)
		if bytes.Equal(before, after) {
			require.Nil(t, patch)
			continue
		}
		requireApplies(t, before, patch, after)
		limit := a.IntN(2 * len(patch))
		if limited := jsondiff.Diff(before, after, limit); limited != nil {
			require.LessOrEqual(t, len(limited), limit)
			requireApplies(t, before, limited, after)
		}
		patches = append(patches, patch)
		before = after
	}
	if len(patches) > 0 {
		requireApplies(t, first, jsondiff.Join(patches...), before)
	}
}

func TestAnotherLibraryAppliesPatchesOfRandomEdits(t *testing.T) {
	for seed := range uint64(150) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { checkRandomEdits(t, seed) })
	}
}

func FuzzRandomEdits(f *testing.F) {
	f.Add(uint64(1000))
	f.Fuzz(checkRandomEdits)
}

// hardCases are pairs of documents of about n rows on which a careless diff is quadratic.
func hardCases(n int) map[string][2][]byte {
	list := func(element func(i int) string) []byte {
		elements := make([]string, n)
		for i := range elements {
			elements[i] = element(i)
		}
		return []byte("[" + strings.Join(elements, ",") + "]")
	}
	nest := func(inner []byte, beside string) []byte {
		return slices.Concat(bytes.Repeat([]byte("["), 5000), inner, bytes.Repeat([]byte(","+beside+"]"), 5000))
	}
	order := rand.New(rand.NewPCG(1, 1)).Perm(n)
	sorted := list(func(i int) string { return fmt.Sprintf(`{"id":%d}`, i) })
	shuffled := list(func(i int) string { return fmt.Sprintf(`{"id":%d}`, order[i]) })
	name := `{"` + strings.Repeat("n", n) + `":`
	return map[string][2][]byte{
		"shuffled": {sorted, shuffled},
		"repeated": {
			list(func(i int) string { return fmt.Sprint(i % 2) }),
			list(func(i int) string { return fmt.Sprint(order[i] % 2) }),
		},
		"deep":        {nest(sorted, "1"), nest(shuffled, "2")},
		"a long path": {[]byte(name + string(sorted) + "}"), []byte(name + string(shuffled) + "}")},
	}
}

func TestHardCasesTakeMemoryInProportion(t *testing.T) {
	for name, pair := range hardCases(100_000) {
		t.Run(name, func(t *testing.T) {
			var start, end runtime.MemStats
			runtime.ReadMemStats(&start)
			patch := jsondiff.Diff(pair[0], pair[1], len(pair[1])/2)
			runtime.ReadMemStats(&end)
			assert.Nil(t, patch)
			assert.Less(t, int(end.TotalAlloc-start.TotalAlloc), 64*(len(pair[0])+len(pair[1])))
		})
	}
}

func BenchmarkDiff(b *testing.B) {
	cases := hardCases(100_000)
	edited := rows(1000)
	edited[500].Done = true
	cases["one edit in 1,000 rows"] = [2][]byte{encode(b, rows(1000)), encode(b, edited)}
	for _, name := range slices.Sorted(maps.Keys(cases)) {
		b.Run(name, func(b *testing.B) {
			pair := cases[name]
			b.SetBytes(int64(len(pair[1])))
			b.ReportAllocs()
			for b.Loop() {
				jsondiff.Diff(pair[0], pair[1], len(pair[1])/2)
			}
		})
	}
}
