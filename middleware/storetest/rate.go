// Package storetest checks that stores for rate limits and idempotency keep their contracts.
//
// The suites use random keys, so a store needn't be empty.
package storetest

import (
	"crypto/rand"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/middleware"
)

// RunRate checks a [middleware.RateStore], in subtests.
func RunRate(t *testing.T, store middleware.RateStore) {
	take := func(t *testing.T, key string, limit int, period time.Duration) time.Duration {
		t.Helper()
		wait, err := store.Take(t.Context(), key, limit, period)
		assert.NoError(t, err)
		return wait
	}

	t.Run("the allowance can be spent at once, and a refusal costs nothing", func(t *testing.T) {
		key := rand.Text()
		for range 5 {
			require.Zero(t, take(t, key, 5, 5*time.Hour))
		}
		for range 3 {
			wait := take(t, key, 5, 5*time.Hour)
			assert.LessOrEqual(t, wait, time.Hour)
			assert.Greater(t, wait, 55*time.Minute)
		}
	})

	t.Run("a period that the limit doesn't divide allows the limit", func(t *testing.T) {
		key := rand.Text()
		for range 7 {
			require.Zero(t, take(t, key, 7, time.Hour))
		}
		assert.Positive(t, take(t, key, 7, time.Hour))
	})

	t.Run("keys are apart", func(t *testing.T) {
		for _, key := range similarKeys() {
			assert.Zero(t, take(t, key, 1, time.Hour), "%q", key)
			assert.Positive(t, take(t, key, 1, time.Hour), "%q", key)
		}
	})

	t.Run("waiting as long as told earns a call", func(t *testing.T) {
		const period = 200 * time.Millisecond
		key := rand.Text()
		var wait time.Duration
		for tries := 0; wait == 0; tries++ {
			require.Less(t, tries, 500, "no call is refused")
			wait = take(t, key, 2, period)
		}
		require.LessOrEqual(t, wait, period/2)
		time.Sleep(wait + time.Millisecond)
		assert.Zero(t, take(t, key, 2, period))
	})

	t.Run("concurrent calls get exactly the limit", func(t *testing.T) {
		key := rand.Text()
		assert.Equal(t, 10, race(50, func(int) bool { return take(t, key, 10, 10*time.Hour) == 0 }))
	})
}

func similarKeys() []string {
	base := rand.Text()
	return []string{base, base + "a", base + "A", base + ":a", base + "{a}", base + "\x00\xff *"}
}

// race runs try n times at once, and counts the wins.
func race(n int, try func(i int) (won bool)) int {
	var wins atomic.Int64
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() {
			if try(i) {
				wins.Add(1)
			}
		})
	}
	wg.Wait()
	return int(wins.Load())
}
