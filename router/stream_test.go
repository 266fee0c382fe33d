package router_test

import (
	"context"
	"errors"
	"iter"
	"net/http"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// drain returns the values of a stream, and how it ended.
func drain[T any](stream iter.Seq2[T, error]) (values []T, err error) {
	for value, err := range stream {
		if err != nil {
			return values, err
		}
		values = append(values, value)
	}
	return values, nil
}

// countTo sends 1 to n, each a second after the one before, and heeds nothing but Send's error.
func countTo(_ context.Context, n int, out *procedure.Stream[int]) error {
	for i := 1; i <= n; i++ {
		time.Sleep(time.Second)
		if err := out.SendAt(strconv.Itoa(i), i); err != nil {
			return err
		}
	}
	return nil
}

func TestAStepsDeadlineEndsAStream(t *testing.T) {
	limited := public.Use(func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			ctx, cancel := context.WithTimeout(ctx, 2500*time.Millisecond)
			defer cancel()
			return next(ctx, call)
		}
	})
	tests := []struct {
		name      string
		procedure *procedure.Procedure
		input     any
		want      []int
	}{
		{"a subscription that only sends", procedure.Subscription(limited, countTo), 100, []int{1, 2}},
		{"a subscription that returns nil", procedure.Subscription(limited, idle), nil, nil},
		{"a streaming mutation", procedure.StreamingMutation(limited, countTo), 100, []int{1, 2}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				app, _ := single(t, tt.procedure)
				values, err := drain(router.Subscribe[int](t.Context(), app, "p", tt.input))
				assert.Equal(t, tt.want, values)
				assert.Equal(t, procedure.Timeout, failureOf(t, err).Code)
			})
		})
	}
}

// unheard is a context that has ended, though those derived from it have not been told yet.
type unheard struct {
	context.Context
	done chan struct{}
}

func (u unheard) Done() <-chan struct{} { return u.done }
func (unheard) Err() error              { return context.DeadlineExceeded }

func TestSendFailsAsSoonAsTheHandlersContextHasEnded(t *testing.T) {
	expired := public.Use(func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			return next(unheard{Context: ctx, done: make(chan struct{})}, call)
		}
	})
	send := func(_ context.Context, _ none, out *procedure.Stream[int]) error { return out.Send(1) }
	app, _ := single(t, procedure.Subscription(expired, send))
	values, err := drain(router.Subscribe[int](t.Context(), app, "p", nil))
	assert.Empty(t, values)
	assert.Equal(t, procedure.Timeout, failureOf(t, err).Code)
}

func TestGoexitEndsASubscriptionWithAnError(t *testing.T) {
	app, log := single(t, procedure.Subscription(public, func(context.Context, none, *procedure.Stream[int]) error {
		runtime.Goexit()
		return nil
	}))
	_, err := drain(router.Subscribe[int](t.Context(), app, "p", nil))
	assert.Equal(t, procedure.SubscriptionError, failureOf(t, err).Code)
	assert.Contains(t, log.String(), "runtime.Goexit")
}

func TestSubscribeReportsPositions(t *testing.T) {
	app, _ := single(
		t,
		procedure.Subscription(public, func(_ context.Context, _ none, out *procedure.Stream[string]) error {
			return errors.Join(out.Mark("0"), out.SendAt("1", "a"), out.Send("b"), out.Mark("2"))
		}),
	)
	var seen []string
	note := router.WithOnPosition(func(position string) { seen = append(seen, "at "+position) })
	for value, err := range router.Subscribe[string](t.Context(), app, "p", nil, note) {
		require.NoError(t, err)
		seen = append(seen, value)
	}
	assert.Equal(t, []string{"at 0", "at 1", "a", "b", "at 2"}, seen)
}

func TestAStreamingMutationIsAMutationThatStreams(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		succeeded := false
		inspect := func(next procedure.Handler) procedure.Handler {
			return func(ctx context.Context, call *procedure.Call) (any, error) {
				assert.Equal(t, procedure.KindMutation, call.Kind())
				assert.True(t, call.Streams())
				assert.NoError(t, call.SetHeader("X-Model", "small"))
				call.AfterSuccess(func(context.Context) { succeeded = true })
				result, err := next(ctx, call)
				assert.Nil(t, result)
				assert.Error(t, call.SetHeader("X-Late", "1"))
				return result, err
			}
		}
		app, _ := single(t, procedure.StreamingMutation(public.Use(inspect), countTo))
		header := http.Header{}
		noPosition := router.WithOnPosition(func(position string) { t.Errorf("it has the position %s", position) })
		values, err := drain(router.Subscribe[int](t.Context(), app, "p", 3, router.WithResponseHeader(header), noPosition))
		require.NoError(t, err)
		assert.Equal(t, []int{1, 2, 3}, values)
		assert.Equal(t, http.Header{"X-Model": {"small"}}, header)
		assert.True(t, succeeded)

		_, err = router.Call[int](t.Context(), app, "p", 3)
		assert.EqualError(t, err, "METHOD_MISMATCH: p is a streaming mutation; use Subscribe")
	})
}

func TestShutdownLetsAStreamingMutationFinish(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app, _ := single(t, procedure.StreamingMutation(anyToken, countTo))
		start := time.Now()
		drained := make(chan time.Duration, 1)
		time.AfterFunc(1500*time.Millisecond, func() {
			app.EndSubscriptions("ada")
			assert.NoError(t, app.Shutdown(context.Background()))
			drained <- time.Since(start)
		})
		values, err := drain(router.Subscribe[int](t.Context(), app, "p", 3, as("ada")))
		require.NoError(t, err)
		assert.Equal(t, []int{1, 2, 3}, values)
		assert.Equal(t, 3*time.Second, <-drained)

		_, err = drain(router.Subscribe[int](t.Context(), app, "p", 3))
		assert.Equal(t, procedure.Unavailable, failureOf(t, err).Code)
	})
}

func TestAnAbortedStreamingMutationHasNotSucceeded(t *testing.T) {
	app, _ := single(
		t,
		procedure.StreamingMutation(public, func(ctx context.Context, _ none, out *procedure.Stream[int]) error {
			procedure.CallOf(ctx).AfterSuccess(func(context.Context) { t.Error("AfterSuccess ran") })
			assert.NoError(t, out.Send(1))
			return idle(ctx, none{}, out)
		}),
	)
	ctx, abort := context.WithCancel(t.Context())
	defer abort()
	var last error
	for _, last = range router.Subscribe[int](ctx, app, "p", nil) {
		abort()
	}
	assert.Equal(t, procedure.Canceled, failureOf(t, last).Code)
}

func TestMistakesWithAStreamingMutation(t *testing.T) {
	_, err := router.New(router.Tree{"ask": procedure.StreamingMutation(public, countTo, procedure.WithIdempotency())})
	assert.ErrorContains(t, err, "ask: WithIdempotency can't replay a streaming mutation")

	cached := step(func(context.Context, *procedure.Call) (any, error) { return 1, nil })
	app, log := single(t, procedure.StreamingMutation(cached, countTo))
	_, err = drain(router.Subscribe[int](t.Context(), app, "p", 1))
	assert.Equal(t, procedure.InternalError, failureOf(t, err).Code)
	assert.Contains(t, log.String(), "check Call.Streams")
}
