package storetest

import (
	"context"
	"crypto/rand"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// IdempotencyStore is router.IdempotencyStore, which says what the methods must do.
type IdempotencyStore interface {
	Claim(ctx context.Context, key string, record []byte, ttl time.Duration) ([]byte, error)
	Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error)
}

// RunIdempotency checks a router.IdempotencyStore, in subtests.
func RunIdempotency(t *testing.T, store IdempotencyStore) {
	const long, short = time.Hour, 50 * time.Millisecond
	run := func(name string, check func(record)) {
		t.Run(name, func(t *testing.T) { check(record{t, store, rand.Text()}) })
	}

	run("the first claim holds", func(r record) {
		first := "\x00\xff\r\n" + strings.Repeat("x", 100_000)
		for _, claim := range []string{first, "second", first} {
			assert.True(r, r.claim(claim, long) == first)
		}
	})

	run("keys are apart", func(r record) {
		for _, r.key = range similarKeys() {
			assert.Equal(r, r.key, r.claim(r.key, long))
		}
	})

	run("one of many concurrent claims wins, and one swap", func(r record) {
		assert.Equal(r, 1, race(30, func(i int) bool { return r.claim(strconv.Itoa(i), long) == strconv.Itoa(i) }))
		winner := r.claim("late", long)
		assert.Equal(r, 1, race(30, func(i int) bool { return r.swap(winner, "done "+strconv.Itoa(i), long) }))
	})

	run("a swap needs the old record, and can be repeated", func(r record) {
		assert.False(r, r.swap("claim", "done", long), "the key has no record")
		assert.Equal(r, "claim", r.claim("claim", long))
		assert.False(r, r.swap("other", "done", long))
		assert.True(r, r.swap("claim", "done", long))
		assert.True(r, r.swap("claim", "done", long))
		assert.Equal(r, "done", r.claim("late", long))
	})

	run("a swap to nil deletes, and can be repeated", func(r record) {
		r.claim("claim", long)
		assert.False(r, r.swap("other", "", 0))
		assert.True(r, r.swap("claim", "", 0))
		assert.True(r, r.swap("claim", "", 0))
		assert.Equal(r, "next", r.claim("next", long))
	})

	run("a claim expires, however often it is tried", func(r record) {
		r.claim("first", short)
		assert.Eventually(r, func() bool { return r.claim("second", long) == "second" }, 20*time.Second, short/5)
	})

	run("a swap sets the expiry", func(r record) {
		r.claim("claim", long)
		assert.True(r, r.swap("claim", "claim", short))
		time.Sleep(2 * short)
		assert.Equal(r, "next", r.claim("next", long))
	})
}

// A record is one key under test.
type record struct {
	*testing.T
	store IdempotencyStore
	key   string
}

func (r record) claim(value string, ttl time.Duration) string {
	r.Helper()
	stored, err := r.store.Claim(r.Context(), r.key, []byte(value), ttl)
	assert.NoError(r, err)
	return string(stored)
}

// swap takes "" for a nil next.
func (r record) swap(old, next string, ttl time.Duration) bool {
	r.Helper()
	swapped, err := r.store.Swap(r.Context(), r.key, []byte(old), append([]byte(nil), next...), ttl)
	assert.NoError(r, err)
	return swapped
}
