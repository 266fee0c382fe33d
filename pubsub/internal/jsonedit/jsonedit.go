// Package jsonedit is for the tests of patches. It makes and edits
// random documents, and applies patches with another library than ours.
package jsonedit

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	jsonpatch "github.com/evanphx/json-patch/v5"
	"github.com/stretchr/testify/require"
)

// An Author writes random documents, and edits them.
type Author struct{ *rand.Rand }

var names = []string{"a", "b", "id", "0", "1", "-", "a/b", "~", "~1", `"`, `\`, "é\n", "__proto__", "[", "}"}

// Value returns a document that nests no deeper than depth.
func (a Author) Value(depth int) any {
	switch kind := a.IntN(8); {
	case depth > 0 && kind < 2:
		list := make([]any, a.IntN(4*depth))
		for i := range list {
			list[i] = a.Value(depth - 1)
		}
		return list
	case depth > 0 && kind < 4:
		object := map[string]any{}
		for range a.IntN(6) {
			object[a.name()] = a.Value(depth - 1)
		}
		return object
	case kind < 6:
		return a.IntN(4)
	default:
		return []any{nil, true, 1.5, a.name(), strings.Repeat(a.name(), 150), a.Uint64()}[a.IntN(6)]
	}
}

func (a Author) name() string { return names[a.IntN(len(names))] }

// Edit returns v with one change somewhere in it. It may change v itself.
func (a Author) Edit(v any) any {
	switch v := v.(type) {
	case []any:
		if len(v) == 0 {
			return append(v, a.Value(2))
		}
		i := a.IntN(len(v))
		switch a.IntN(10) {
		case 0:
			return slices.Insert(v, a.IntN(len(v)+1), a.Value(2))
		case 1:
			return slices.Delete(v, i, i+1)
		case 2, 3:
			return Move(v, i, a.IntN(len(v)))
		case 4:
			a.Shuffle(len(v), func(i, j int) { v[i], v[j] = v[j], v[i] })
		default:
			v[i] = a.Edit(v[i])
		}
		return v
	case map[string]any:
		present := slices.Sorted(maps.Keys(v))
		switch kind := a.IntN(5); {
		case kind == 0 || len(present) == 0:
			v[a.name()] = a.Value(2)
		case kind == 1:
			delete(v, present[a.IntN(len(present))])
		default:
			name := present[a.IntN(len(present))]
			v[name] = a.Edit(v[name])
		}
		return v
	default:
		return a.Value(1)
	}
}

// Move returns the list with one element in another place.
func Move[T any](list []T, from, to int) []T {
	moved := list[from]
	return slices.Insert(slices.Delete(list, from, from+1), to, moved)
}

// Apply returns a document with an RFC 6902 patch applied.
func Apply(t testing.TB, document, patch []byte) []byte {
	t.Helper()
	patched, err := TryApply(document, patch)
	require.NoError(t, err, "%s\n%s", document, patch)
	return patched
}

// TryApply is [Apply] for a goroutine that isn't the test's.
func TryApply(document, patch []byte) ([]byte, error) {
	operations, err := jsonpatch.DecodePatch(patch)
	if err != nil {
		return nil, err
	}
	options := jsonpatch.NewApplyOptions()
	options.SupportNegativeIndices = false
	return operations.ApplyWithOptions(document, options)
}

// RequireEqual compares two documents. It takes numbers as they are written, so that a rounded one shows.
func RequireEqual(t testing.TB, want, got []byte, msgAndArgs ...any) {
	t.Helper()
	require.Equal(t, decode(t, want), decode(t, got), msgAndArgs...)
}

func decode(t testing.TB, data []byte) (v any) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	require.NoError(t, decoder.Decode(&v))
	return v
}
