package middleware_test

import (
	"context"
	"errors"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func from(addr string) router.CallOption { return router.WithClientAddr(netip.MustParseAddr(addr)) }

func TestAnAllowanceIsSharedAndEarnedBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limited := procedure.New().Use(middleware.RateLimit(3, time.Minute))
		app := router.Must(router.Tree{"a": subject(limited), "b": subject(limited)})
		for _, path := range []string{"a", "b", "a"} {
			require.Equal(t, "anonymous", outcome(t, app, path))
		}
		time.Sleep(5 * time.Second)
		_, err := router.Call[string](t.Context(), app, "b", nil)
		failure, ok := errors.AsType[*procedure.Error](err)
		require.True(t, ok)
		assert.Equal(t, procedure.RateLimited, failure.Code)
		assert.Equal(t, 15*time.Second, failure.RetryAfter)

		time.Sleep(failure.RetryAfter)
		assert.Equal(t, "anonymous", outcome(t, app, "b"))
		assert.Equal(t, "RATE_LIMITED", outcome(t, app, "b"))
	})
}

func TestWhoSharesAnAllowance(t *testing.T) {
	type caller = []router.CallOption
	byHeader := middleware.WithKey(func(_ context.Context, call *procedure.Call) string {
		return call.Header().Get("Key")
	})
	longKey := func(end string) router.CallOption { return router.WithHeader("Key", strings.Repeat("k", 1000)+end) }
	ada := bearer("ada")
	tests := []struct {
		name          string
		option        middleware.RateLimitOption
		first, second caller
		shared        bool
	}{
		{"two addresses", nil, caller{from("10.0.0.1")}, caller{from("10.0.0.2")}, false},
		{"one /64", nil, caller{from("2001:db8::1")}, caller{from("2001:db8::ffff:2")}, true},
		{"two /64s", nil, caller{from("2001:db8::1")}, caller{from("2001:db8:0:1::1")}, false},
		{"a subject at two addresses", nil, caller{ada, from("10.0.0.1")}, caller{ada, from("10.0.0.2")}, true},
		{"a subject named like an address", nil, caller{bearer("10.0.0.1")}, caller{from("10.0.0.1")}, false},
		{"two subjects, by address", middleware.WithAddressKey(), caller{bearer("ada")}, caller{bearer("bob")}, true},
		{"one key", byHeader, caller{longKey(""), bearer("ada")}, caller{longKey("")}, true},
		{"two long keys", byHeader, caller{longKey("1")}, caller{longKey("2")}, false},
		{"no key", byHeader, caller{from("10.0.0.1")}, caller{from("10.0.0.2")}, false},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			b := withAuth(middleware.Optional(middleware.Bearer(findName))).Use(middleware.RateLimit(1, time.Hour, tt.option))
			app := router.Must(router.Tree{"p": subject(b)})
			require.NotEqual(t, "RATE_LIMITED", outcome(t, app, "p", tt.first...))
			assert.Equal(t, tt.shared, outcome(t, app, "p", tt.second...) == "RATE_LIMITED")
		})
	}
}

type brokenStore struct{}

func (brokenStore) Take(context.Context, string, int, time.Duration) (time.Duration, error) {
	return 0, errors.New("connection refused")
}

func TestWhileTheStoreFails(t *testing.T) {
	log, broken := &testkit.Log{}, middleware.WithStore("login", brokenStore{})
	app := router.Must(router.Tree{
		"open":   subject(procedure.New().Use(middleware.RateLimit(1, time.Hour, broken))),
		"closed": subject(procedure.New().Use(middleware.RateLimit(1, time.Hour, broken, middleware.WithFailClosed()))),
	}, router.WithLogger(zerolog.New(log)))
	assert.Equal(t, "anonymous", outcome(t, app, "open"))
	assert.Contains(t, log.String(), "connection refused")
	assert.Equal(t, "UNAVAILABLE", outcome(t, app, "closed"))
}

func TestAMillionKeysStayWithinTheBoundAndAreFreedWhenIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const bound = 16 << 20
		store := middleware.NewMemoryRateStore(bound)
		refused := func(key string) bool {
			wait, err := store.Take(t.Context(), key, 1, time.Hour)
			return wait > 0 || err != nil
		}
		before := testkit.Heap()
		refused("persistent")
		for n := range 1_000_000 {
			refused(":address:" + strconv.Itoa(n))
			if n%10_000 == 0 {
				require.True(t, refused("persistent"), "a flood of keys frees no caller who keeps trying")
			}
		}
		full := testkit.Heap() - before
		assert.Less(t, full, bound)

		time.Sleep(2 * time.Hour)
		assert.False(t, refused("persistent"))
		assert.Less(t, testkit.Heap()-before, full/2)
		assert.True(t, refused("persistent"))
	})
}
