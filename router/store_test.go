package router_test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// away is a store that can't be reached between two times.
type away struct {
	router.IdempotencyStore
	from, until time.Time
}

func (a away) Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	if now := time.Now(); now.After(a.from) && now.Before(a.until) {
		return false, errors.New("refused")
	}
	return a.IdempotencyStore.Swap(ctx, key, old, next, ttl)
}

func TestAnOutcomeIsStoredOnceTheStoreIsBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		store := away{
			IdempotencyStore: router.NewMemoryIdempotencyStore(1 << 20),
			from:             start,
			until:            start.Add(3 * time.Second),
		}
		app, runs := bank(t, router.WithIdempotencyStore(store))
		slow := payment{Takes: time.Second}
		_, err := pay(t.Context(), app, "k", slow)
		require.NoError(t, err)
		assert.Equal(t, time.Second, time.Since(start), "the caller doesn't wait for the store")

		require.NoError(t, app.Shutdown(t.Context()))
		assert.False(t, time.Now().Before(store.until), "Shutdown does")

		time.Sleep(time.Minute) // longer than a lease
		next, nextRuns := bank(t, router.WithIdempotencyStore(store))
		_, err = pay(t.Context(), next, "k", slow)
		require.NoError(t, err)
		assert.EqualValues(t, 1, runs.Load()+nextRuns.Load())
	})
}

// late is a store whose first claim times out, and lands afterwards.
type late struct {
	router.IdempotencyStore
	once sync.Once
}

func (l *late) Claim(ctx context.Context, key string, record []byte, ttl time.Duration) (stored []byte, err error) {
	l.once.Do(func() {
		time.AfterFunc(500*time.Millisecond, func() { _, _ = l.IdempotencyStore.Claim(ctx, key, record, ttl) })
		err = errors.New("timed out")
	})
	if err != nil {
		return nil, err
	}
	return l.IdempotencyStore.Claim(ctx, key, record, ttl)
}

func TestAClaimThatLandsLateIsTakenBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app, runs := bank(t, router.WithIdempotencyStore(&late{IdempotencyStore: router.NewMemoryIdempotencyStore(1 << 20)}))
		_, err := pay(t.Context(), app, "k", nil)
		require.Equal(t, procedure.Unavailable, failureOf(t, err).Code)
		time.Sleep(501 * time.Millisecond)

		start := time.Now()
		_, err = pay(t.Context(), app, "k", nil)
		require.NoError(t, err)
		assert.Less(t, time.Since(start), 2*time.Second)

		time.Sleep(time.Minute)
		_, err = pay(t.Context(), app, "k", nil)
		require.NoError(t, err)
		assert.EqualValues(t, 1, runs.Load(), "taking the claim back spared the retry's record")
	})
}

func TestCallsRefusedInAnOutageKeepNoInput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const calls = 16
		input := strings.Repeat("x", 1<<20)
		app, _ := single(t, procedure.Mutation(public, accept[string], procedure.WithIdempotency()),
			router.WithIdempotencyStore(unreachable{IdempotencyStore: dying{}}))
		before := testkit.Heap()
		for n := range calls {
			_, err := pay(t.Context(), app, strconv.Itoa(n), input)
			require.Equal(t, procedure.Unavailable, failureOf(t, err).Code)
		}
		assert.Less(t, testkit.Heap()-before, calls*len(input)/4)
	})
}

// spy keeps all that is written to a store.
type spy struct {
	router.IdempotencyStore
	written *strings.Builder
}

func (s spy) Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	s.written.WriteString(key + string(old) + string(next))
	return s.IdempotencyStore.Swap(ctx, key, old, next, ttl)
}

func TestCallersWithoutAnIdentityAreToldApartByAuthorization(t *testing.T) {
	store := spy{IdempotencyStore: router.NewMemoryIdempotencyStore(1 << 20), written: &strings.Builder{}}
	l := &ledger{}
	app, log := single(
		t,
		procedure.Mutation(public, l.write, procedure.WithIdempotency()),
		router.WithIdempotencyStore(store),
	)

	for range 2 {
		run, err := pay(t.Context(), app, "order-1", nil, as("acme-token"))
		require.NoError(t, err)
		assert.Equal(t, 1, run)
	}
	for _, other := range [][]router.CallOption{{as("globex-token")}, nil} {
		_, err := pay(t.Context(), app, "order-1", nil, other...)
		assert.EqualError(t, err, "CONFLICT: This Idempotency-Key was already used with other credentials")
	}
	assert.NotContains(t, store.written.String(), "acme-token")
	assert.Equal(t, 1, strings.Count(log.String(), "credentials that no step looked at"))
}

func TestASubjectKeepsItsKeysAcrossTokens(t *testing.T) {
	ada := public.Guard(func(ctx context.Context) error {
		procedure.CallOf(ctx).SetIdentity(procedure.Identity{Subject: "ada"})
		return nil
	})
	l := &ledger{}
	app, log := single(t, procedure.Mutation(ada, l.write, procedure.WithIdempotency()))
	for _, token := range []string{"old", "refreshed"} {
		run, err := pay(t.Context(), app, "k", nil, as(token))
		require.NoError(t, err)
		assert.Equal(t, 1, run)
	}
	assert.Empty(t, log.String())
}

func TestAnonymousCallersDisplaceOnlyEachOther(t *testing.T) {
	app, _ := bank(t, router.WithIdempotencyStore(router.NewMemoryIdempotencyStore(32<<10)))
	run := func(key string, opts ...router.CallOption) int {
		n, err := pay(t.Context(), app, key, nil, opts...)
		require.NoError(t, err)
		return n
	}
	flood := func(opts ...router.CallOption) {
		for n := range 200 {
			run(strconv.Itoa(n), opts...)
		}
	}

	adas := run("k", as("ada"))
	strangers := run("k")
	flood()
	assert.Equal(t, adas, run("k", as("ada")))
	assert.NotEqual(t, strangers, run("k"))

	strangers = run("recent")
	flood(as("bob"))
	assert.Equal(t, strangers, run("recent"), "anonymous callers keep some room in a full store")
}
