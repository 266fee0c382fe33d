package middleware_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// A remoteStore takes a second to answer, and fails its first calls.
type remoteStore struct {
	middleware.RateStore
	failures int64
	err      error
	asked    atomic.Int64
}

func (s *remoteStore) Take(ctx context.Context, key string, limit int, period time.Duration) (time.Duration, error) {
	n := s.asked.Add(1)
	time.Sleep(time.Second)
	if n <= s.failures {
		return 0, s.err
	}
	return s.RateStore.Take(ctx, key, limit, period)
}

// fivePerHour returns a router whose procedure "p" has that limit in the store.
func fivePerHour(store *remoteStore, log *testkit.Log) *router.Router {
	store.RateStore = middleware.NewMemoryRateStore(1 << 20)
	limited := procedure.New().Use(middleware.RateLimit(5, time.Hour, middleware.WithStore("login", store)))
	return router.Must(router.Tree{"p": subject(limited)}, router.WithLogger(zerolog.New(log)))
}

// flood makes 1,000 calls at once, and counts them by outcome.
func flood(t *testing.T, app *router.Router) map[string]int {
	var mu sync.Mutex
	var calls sync.WaitGroup
	outcomes := map[string]int{}
	for range 1000 {
		calls.Go(func() {
			got := outcome(t, app, "p")
			mu.Lock()
			defer mu.Unlock()
			outcomes[got]++
		})
	}
	calls.Wait()
	return outcomes
}

func TestAFloodAsksTheStoreAFewTimes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &remoteStore{}
		app := fivePerHour(store, new(testkit.Log))
		assert.Equal(t, map[string]int{"anonymous": 5, "RATE_LIMITED": 995}, flood(t, app))
		assert.EqualValues(t, 10, store.asked.Load())
		assert.Equal(t, "anonymous", outcome(t, app, "p", from("10.0.0.2")))

		_, err := router.Call[string](t.Context(), app, "p", nil)
		refusal, _ := errors.AsType[*procedure.Error](err)
		assert.EqualValues(t, 11, store.asked.Load(), "the refusal is remembered")
		assert.Equal(t, 12*time.Minute-2*time.Second, refusal.RetryAfter)
		time.Sleep(refusal.RetryAfter)
		assert.Equal(t, "anonymous", outcome(t, app, "p"))
	})
}

func TestAnOutageLetsCallsPassButNoFlood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log := new(testkit.Log)
		app := fivePerHour(&remoteStore{failures: 1000, err: errors.New("no reply")}, log)
		start := time.Now()
		assert.Equal(t, map[string]int{"anonymous": 5, "RATE_LIMITED": 995}, flood(t, app))
		assert.Equal(t, time.Second, time.Since(start))
		assert.Equal(t, 1, strings.Count(log.String(), "rate limit not checked"))
		for range 10 {
			assert.Equal(t, "anonymous", outcome(t, app, "p", from("10.0.0.2")))
		}
	})
}

func TestCallsThatTimedOutCountAgainstAFlood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := fivePerHour(&remoteStore{failures: 3, err: errors.New("no reply")}, new(testkit.Log))
		for range 3 {
			assert.Equal(t, "anonymous", outcome(t, app, "p"))
		}
		assert.Equal(t, map[string]int{"anonymous": 2, "RATE_LIMITED": 998}, flood(t, app))
	})
}

type busyError struct{ error }

func (busyError) Busy() bool { return true }

func TestOurOwnQueueIsNoReasonToFailOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := fivePerHour(&remoteStore{failures: 1, err: busyError{errors.New("too many calls")}}, new(testkit.Log))
		assert.Equal(t, "UNAVAILABLE", outcome(t, app, "p"))
	})
}
