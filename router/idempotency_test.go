package router_test

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type payment struct {
	Amount int           `json:"amount,omitempty"`
	Takes  time.Duration `json:"takes,omitempty"`
	Fail   string        `json:"fail,omitempty"`
}

// bank returns a router whose mutation returns how often it has run.
func bank(t *testing.T, opts ...router.Option) (*router.Router, *atomic.Int64) {
	runs := new(atomic.Int64)
	app, _ := single(t, procedure.Mutation(anyToken, func(ctx context.Context, in payment) (int64, error) {
		run := runs.Add(1)
		time.Sleep(in.Takes)
		switch in.Fail {
		case "":
			return run, errors.Join(
				ctx.Err(),
				procedure.CallOf(ctx).SetCookie(&http.Cookie{Name: "run", Value: strconv.FormatInt(run, 10)}),
			)
		case "panic":
			panic("halfway")
		default:
			return 0, procedure.Errorf(procedure.Code(in.Fail), "Failed").WithDetails(run)
		}
	}, procedure.WithIdempotency()), opts...)
	return app, runs
}

func pay(ctx context.Context, app *router.Router, key string, in any, opts ...router.CallOption) (int, error) {
	return router.Call[int](ctx, app, "p", in, append(opts, router.WithHeader("Idempotency-Key", key))...)
}

func TestAKeyRunsOnceForACallerAndInput(t *testing.T) {
	app, _ := bank(t)
	run := func(key string, in any, opts ...router.CallOption) int {
		n, err := pay(t.Context(), app, key, in, opts...)
		require.NoError(t, err)
		return n
	}
	replayed := http.Header{}
	assert.Equal(t, 1, run("k", payment{Amount: 5}))
	assert.Equal(t, 1, run("k", json.RawMessage(`{"unknown":1,"amount":5.0}`), router.WithResponseHeader(replayed)))
	assert.Equal(t, []string{"run=1"}, replayed["Set-Cookie"])
	assert.Equal(t, 2, run("k", payment{Amount: 5}, as("ada")))
	assert.Equal(t, 3, run("k", payment{Amount: 5}, as("bob")))
	assert.Equal(t, 4, run("", payment{Amount: 5}))
	assert.Equal(t, 5, run("", payment{Amount: 5}))

	_, err := pay(t.Context(), app, "k", payment{Amount: 6})
	assert.Equal(t, procedure.Conflict, failureOf(t, err).Code)
}

func TestRepeatsWaitForAFirstCallWhoseCallerLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app, runs := bank(t)
		slow := payment{Takes: 5 * time.Minute} // many leases
		gone, hangUp := context.WithCancel(t.Context())
		var wg sync.WaitGroup
		wg.Go(func() { _, _ = pay(gone, app, "k", slow) })
		synctest.Wait()
		hangUp()
		for range 5 {
			wg.Go(func() {
				n, err := pay(t.Context(), app, "k", slow)
				assert.NoError(t, err)
				assert.Equal(t, 1, n)
			})
		}
		wg.Wait()
		assert.EqualValues(t, 1, runs.Load())

		time.Sleep(24*time.Hour - time.Minute)
		n, _ := pay(t.Context(), app, "k", slow)
		assert.Equal(t, 1, n)
		time.Sleep(2 * time.Minute)
		n, _ = pay(t.Context(), app, "k", slow)
		assert.Equal(t, 2, n, "the record has expired")
	})
}

func TestUsersWithoutSubjectsDoNotShareKeys(t *testing.T) {
	nameless := public.Guard(func(ctx context.Context) error {
		procedure.CallOf(ctx).SetIdentity(procedure.Identity{Roles: []string{"member"}})
		return nil
	})
	app, log := single(t, procedure.Mutation(nameless, echo[int], procedure.WithIdempotency()))
	_, err := pay(t.Context(), app, "k", 1)
	assert.Equal(t, procedure.InternalError, failureOf(t, err).Code)
	assert.Contains(t, log.String(), "has no Subject")
}

func TestWhichFailuresFreeTheKey(t *testing.T) {
	tests := map[string]int{"panic": 1, "CONFLICT": 1, "TIMEOUT": 1, "UNAVAILABLE": 2, "RATE_LIMITED": 2}
	for fail, wantRuns := range tests {
		app, runs := bank(t)
		_, first := pay(t.Context(), app, "k", payment{Fail: fail})
		_, second := pay(t.Context(), app, "k", payment{Fail: fail})
		assert.ErrorIs(t, second, failureOf(t, first), fail)
		assert.EqualValues(t, wantRuns, runs.Load(), fail)
	}
}

// dying is a store whose process dies, as far as it can tell, after each claim.
type dying struct{ router.IdempotencyStore }

func (dying) Swap(context.Context, string, []byte, []byte, time.Duration) (bool, error) {
	return false, errors.New("gone")
}

func TestADeadProcesssKeyIsFreedByItsLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := router.NewMemoryIdempotencyStore(1 << 20)
		dead, _ := bank(t, router.WithIdempotencyStore(dying{store}))
		alive, runs := bank(t, router.WithIdempotencyStore(store))
		_, err := pay(t.Context(), dead, "k", nil)
		require.NoError(t, err)

		start := time.Now()
		_, err = pay(t.Context(), alive, "k", nil)
		require.NoError(t, err)
		assert.EqualValues(t, 1, runs.Load())
		assert.InDelta(t, 30, time.Since(start).Seconds(), 1)
	})
}

type unreachable struct{ router.IdempotencyStore }

func (unreachable) Claim(context.Context, string, []byte, time.Duration) ([]byte, error) {
	return nil, errors.New("refused")
}

func TestIdempotencyFailsClosed(t *testing.T) {
	app, runs := bank(t, router.WithIdempotencyStore(unreachable{}))
	_, err := pay(t.Context(), app, "k", nil)
	assert.Equal(t, procedure.Unavailable, failureOf(t, err).Code)
	assert.Zero(t, runs.Load())
}

func TestAMillionKeysStayWithinTheStoresBound(t *testing.T) {
	const bound = 64 << 20
	store := router.NewMemoryIdempotencyStore(bound)
	claim := func(n int, fill byte) byte {
		record := make([]byte, 160)
		record[0] = fill
		stored, err := store.Claim(
			t.Context(),
			strconv.Itoa(n)+"-as-long-as-the-hash-that-the-router-passes-for-each-key-",
			record,
			time.Hour,
		)
		if err != nil {
			t.Fatal(err)
		}
		return stored[0]
	}
	before := testkit.Heap()
	for n := range 1_000_000 {
		claim(n, 1)
	}
	assert.Less(t, testkit.Heap()-before, bound)
	assert.EqualValues(t, 1, claim(999_999, 2), "the newest is kept")
	assert.EqualValues(t, 2, claim(0, 2), "the oldest is forgotten")
}

func TestAReplayKeepsLargeNumbersInsideAny(t *testing.T) {
	app, _ := single(t, procedure.Mutation(public, func(context.Context, none) (map[string]any, error) {
		return map[string]any{"id": int64(1<<53 + 1), "most": json.Number("1e999"), "share": 0.1}, nil
	}, procedure.WithIdempotency()))
	for range 2 {
		reply, err := router.Call[json.RawMessage](t.Context(), app, "p", nil, router.WithHeader("Idempotency-Key", "k"))
		require.NoError(t, err)
		assert.Equal(t, `{"id":9007199254740993,"most":1e999,"share":0.1}`, string(reply))
	}
}
