package router_test

import (
	"context"
	"errors"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// idle returns nil when its context ends, as careless handlers do.
func idle(ctx context.Context, _ none, _ *procedure.Stream[int]) error {
	<-ctx.Done()
	return nil
}

// watch subscribes to "p", and delivers how that ended.
func watch(ctx context.Context, app *router.Router, opts ...router.CallOption) <-chan error {
	ended := make(chan error, 1)
	go func() {
		var last error
		for _, last = range router.Subscribe[float64](ctx, app, "p", nil, opts...) { //nolint:revive // only the last matters
		}
		ended <- last
	}()
	return ended
}

func TestAnExpiredIdentityEndsASubscription(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		expiring := public.Guard(func(ctx context.Context) error {
			procedure.CallOf(ctx).SetIdentity(procedure.Identity{Subject: "ada", Expires: start.Add(time.Hour)})
			return nil
		})
		app, _ := single(t, procedure.Subscription(expiring, idle))
		assert.Equal(t, procedure.Unauthorized, failureOf(t, <-watch(t.Context(), app)).Code)
		assert.Equal(t, time.Hour, time.Since(start))

		app, _ = single(t, procedure.Query(expiring, echo[none]))
		_, err := router.Call[none](t.Context(), app, "p", nil)
		assert.Equal(t, procedure.Unauthorized, failureOf(t, err).Code)
	})
}

func TestEndSubscriptionsEndsOneSubjects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow := anyToken.Guard(func(context.Context) error {
			time.Sleep(time.Second)
			return nil
		})
		app, _ := single(t, procedure.Subscription(slow, idle))
		running, other, anonymous := watch(
			t.Context(),
			app,
			as("ada"),
		), watch(
			t.Context(),
			app,
			as("bob"),
		), watch(
			t.Context(),
			app,
		)
		time.Sleep(time.Minute)
		starting := watch(t.Context(), app, as("ada"))
		synctest.Wait()

		app.EndSubscriptions("ada")
		app.EndSubscriptions("")
		later := watch(t.Context(), app, as("ada"))
		assert.Equal(t, procedure.Unauthorized, failureOf(t, <-running).Code)
		assert.Equal(t, procedure.Unauthorized, failureOf(t, <-starting).Code, "its token was checked before the sign-out")
		time.Sleep(time.Minute)
		assert.Zero(t, len(other)+len(anonymous)+len(later))
	})
}

func TestAHandlersMistakeEndsTheSubscription(t *testing.T) {
	tests := map[string]func(*procedure.Stream[float64]) error{
		"no number NaN":      func(out *procedure.Stream[float64]) error { return out.SendAt("1", math.NaN()) },
		"has no position":    func(out *procedure.Stream[float64]) error { return out.Send(1) },
		"control characters": func(out *procedure.Stream[float64]) error { return out.SendAt("a\nb", 1) },
	}
	for want, mistake := range tests {
		app, log := single(
			t,
			procedure.Subscription(public, func(_ context.Context, _ none, out *procedure.Stream[float64]) error {
				assert.Error(t, mistake(out))
				assert.Error(t, out.SendAt("2", 2), "nothing follows a skipped event")
				return nil
			}, procedure.WithPositions()),
		)
		assert.Equal(t, procedure.SubscriptionError, failureOf(t, testkit.Receive(t, watch(t.Context(), app))).Code)
		assert.Contains(t, log.String(), want)
	}
}

func TestLeavingTheLoopEndsTheHandler(t *testing.T) {
	var kept *procedure.Stream[int]
	app, log := single(
		t,
		procedure.Subscription(public, func(_ context.Context, _ none, out *procedure.Stream[int]) error {
			for out.Send(1) == nil { //nolint:revive // until it fails
			}
			kept = out
			return errors.New("cleanup failed")
		}),
	)
	for range router.Subscribe[int](t.Context(), app, "p", nil) {
		break
	}
	require.NotNil(t, kept)
	assert.Error(t, kept.Send(2))
	assert.Contains(t, log.String(), "cleanup failed", "an outranked internal error is still logged")
}

func TestShutdown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := router.Must(router.Tree{
			"p": procedure.Subscription(public, idle),
			"slow": procedure.Mutation(public, func(ctx context.Context, _ none) (none, error) {
				time.Sleep(time.Minute)
				return none{}, ctx.Err()
			}),
		})
		subscription, inFlight := watch(t.Context(), app), make(chan error, 1)
		go func() {
			_, err := router.Call[none](t.Context(), app, "slow", nil)
			inFlight <- err
		}()
		synctest.Wait()

		start := time.Now()
		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorIs(t, app.Shutdown(brief), context.DeadlineExceeded)
		assert.Equal(t, procedure.Unavailable, failureOf(t, <-subscription).Code, "never taken for a normal end")
		_, err := router.Call[none](t.Context(), app, "slow", nil)
		assert.Equal(t, procedure.Unavailable, failureOf(t, err).Code)

		require.NoError(t, app.Shutdown(t.Context()))
		assert.Equal(t, time.Minute, time.Since(start))
		assert.NoError(t, <-inFlight)
	})
}

func TestACallInFlightMayCallOthersDuringShutdown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var app *router.Router
		var kept context.Context
		app = router.Must(router.Tree{
			"inner": procedure.Query(public, echo[int]),
			"outer": procedure.Mutation(public, func(ctx context.Context, wait time.Duration) (int, error) {
				if wait == 0 {
					kept = context.WithoutCancel(ctx)
				}
				time.Sleep(wait)
				return router.Call[int](ctx, app, "inner", 7)
			}),
		})
		_, err := router.Call[int](t.Context(), app, "outer", 0)
		require.NoError(t, err)

		go func() {
			_, err := router.Call[int](t.Context(), app, "outer", time.Minute)
			assert.NoError(t, err)
		}()
		time.AfterFunc(time.Second, func() {
			_, err := router.Call[int](kept, app, "inner", 7)
			assert.ErrorContains(t, err, "UNAVAILABLE", "a call that has ended starts no more")
		})
		synctest.Wait()
		require.NoError(t, app.Shutdown(t.Context()))
	})
}
