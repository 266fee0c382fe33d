package servicestest

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

// Allocated returns how many bytes the process allocates while f runs.
func Allocated(f func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

// An Input makes one family of inputs, whose size follows n. Equal generators must give inputs of the same shape.
type Input func(r *rand.Rand, n int) []byte

// RequireProportion holds a codec's cost in proportion to the size of its input, for a few seeds of each family.
// The cost is what handle allocates, and the size of the reply that it returns.
//
// A byte of input may cost at most perByte. And when n is made sixteen times larger, a byte must not cost
// four times as much. That leaves room for how slices grow, and none for a codec that is quadratic.
func RequireProportion(t *testing.T, perByte float64, families map[string]Input, handle func(input []byte) int) {
	const (
		seeds = 3
		small = 150
		fixed = 256 << 10 // what a call may cost whatever its input
	)
	for name, family := range families {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(seeds) {
				cost := func(n int) (total, size float64) {
					input := family(rand.New(rand.NewPCG(seed, 0)), n)
					reply := 0
					runtime.GC() // two collections empty the pools, so that no run gains from the one before
					runtime.GC()
					allocated := Allocated(func() { reply = handle(input) })
					return float64(allocated + reply), float64(len(input))
				}
				cost(1) // types are analysed at their first use
				smallCost, smallSize := cost(small)
				largeCost, largeSize := cost(16 * small)
				require.Less(t, largeCost, fixed+perByte*largeSize, "seed %d, %.0f bytes", seed, largeSize)
				require.Less(t, largeCost, fixed+4*smallCost/smallSize*largeSize, "seed %d, growth", seed)
			}
		})
	}
}
