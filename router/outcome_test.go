package router_test

import (
	"context"
	"errors"
	"math"
	"net/http"
	"runtime"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

// A ledger is a database whose transactions are begun and committed by a step.
type ledger struct {
	commits   []error // what the next commits return; later ones succeed
	runs      int
	committed []int // the runs whose work stands
	announced []int // the runs whose AfterSuccess function ran
}

var errSerialization = errors.New("could not serialize access")

func (l *ledger) transaction(next procedure.Handler) procedure.Handler {
	return func(ctx context.Context, call *procedure.Call) (any, error) {
		for {
			before := l.runs
			result, err := next(ctx, call)
			if err != nil {
				return nil, err
			}
			err = l.commit(ctx)
			if errors.Is(err, errSerialization) {
				continue
			}
			if err == nil && l.runs > before {
				l.committed = append(l.committed, l.runs)
			}
			return result, err
		}
	}
}

func (l *ledger) commit(ctx context.Context) error {
	if len(l.commits) == 0 {
		return ctx.Err()
	}
	err := l.commits[0]
	l.commits = l.commits[1:]
	return err
}

func (l *ledger) write(ctx context.Context, in payment) (int, error) {
	l.runs++
	run := l.runs
	call := procedure.CallOf(ctx)
	call.AfterSuccess(func(context.Context) { l.announced = append(l.announced, run) })
	time.Sleep(in.Takes)
	if in.Fail != "" {
		return 0, procedure.Errorf(procedure.Code(in.Fail), "Failed")
	}
	return run, call.SetCookie(&http.Cookie{Name: "run", Value: strconv.Itoa(run)})
}

func (l *ledger) router(t *testing.T) *router.Router {
	app, _ := single(t, procedure.Mutation(public.Use(l.transaction), l.write, procedure.WithIdempotency()))
	return app
}

func TestARepeatGetsTheErrorOfAFailedCommit(t *testing.T) {
	tests := []struct {
		name   string
		commit error
		want   procedure.Code
	}{
		{"plain", errors.New("connection lost"), procedure.InternalError},
		{"coded", procedure.Errorf(procedure.Conflict, "Taken"), procedure.Conflict},
		{"a code that frees the key for a handler", procedure.Errorf(procedure.Unavailable, "Later"), procedure.Unavailable},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			l := &ledger{commits: []error{tt.commit}}
			app := l.router(t)
			_, first := pay(t.Context(), app, "k", nil)
			_, repeat := pay(t.Context(), app, "k", nil)

			assert.Equal(t, tt.want, failureOf(t, first).Code)
			assert.ErrorIs(t, repeat, failureOf(t, first))
			assert.Equal(t, 1, l.runs)
			assert.Empty(t, l.announced)
		})
	}
}

func TestACommitGoesThroughAfterTheCallerHasLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := &ledger{}
		app := l.router(t)
		slow := payment{Takes: time.Second}
		gone, hangUp := context.WithCancel(t.Context())
		var first sync.WaitGroup
		first.Go(func() { _, _ = pay(gone, app, "k", slow) })
		synctest.Wait()
		hangUp()
		first.Wait()

		run, err := pay(t.Context(), app, "k", slow)
		require.NoError(t, err)
		assert.Equal(t, 1, run)
		assert.Equal(t, []int{1}, l.committed)
		assert.Equal(t, []int{1}, l.announced)
	})
}

func TestAWaitingRepeatEndsWithItsCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app, runs := bank(t)
		slow := payment{Takes: time.Minute}
		var first sync.WaitGroup
		defer first.Wait()
		first.Go(func() { _, _ = pay(t.Context(), app, "k", slow) })
		synctest.Wait()

		start := time.Now()
		impatient, hangUp := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, hangUp)
		_, err := pay(impatient, app, "k", slow)
		assert.Equal(t, procedure.Canceled, failureOf(t, err).Code)
		assert.Equal(t, time.Second, time.Since(start))
		assert.EqualValues(t, 1, runs.Load())
	})
}

func TestARetriedAttemptRunsAgainAndStartsClean(t *testing.T) {
	l := &ledger{commits: []error{errSerialization, errSerialization}}
	app := l.router(t)
	for range 2 { // the second is a replay
		header := http.Header{}
		run, err := pay(t.Context(), app, "k", nil, router.WithResponseHeader(header))
		require.NoError(t, err)
		assert.Equal(t, 3, run)
		assert.Equal(t, []string{"run=3"}, header["Set-Cookie"])
		assert.Equal(t, []int{3}, l.committed)
		assert.Equal(t, []int{3}, l.announced)
	}
}

func TestARetryKeepsWhatTheRetryingStepSet(t *testing.T) {
	var after []string
	twice := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			require.NoError(t, call.SetHeader("X-Step", "kept"))
			call.AfterSuccess(func(context.Context) { after = append(after, "step") })
			_, _ = next(ctx, call)
			return next(ctx, call)
		}
	}
	l := &ledger{}
	app, _ := single(t, procedure.Mutation(public.Use(twice), l.write))
	header := http.Header{}
	_, err := router.Call[int](t.Context(), app, "p", nil, router.WithResponseHeader(header))
	require.NoError(t, err)
	assert.Equal(t, http.Header{"X-Step": {"kept"}, "Set-Cookie": {"run=2"}}, header)
	assert.Equal(t, []string{"step"}, after)
	assert.Equal(t, []int{2}, l.announced)
}

func TestARepeatPassesTheStepsWithTheHandlersOwnResult(t *testing.T) {
	double := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			result, err := next(ctx, call)
			return 2 * result.(int), err
		}
	}
	app, _ := single(t, procedure.Mutation(public.Use(double), echo[int], procedure.WithIdempotency()))
	for range 2 {
		result, err := pay(t.Context(), app, "k", 21)
		require.NoError(t, err)
		assert.Equal(t, 42, result)
	}
}

type brokenBroker struct{ pubsub.Broker }

func (brokenBroker) Append(context.Context, pubsub.Log, string, [][]byte) error {
	return errors.New("refused")
}

func TestAFailedPublishKeepsTheKey(t *testing.T) {
	topic := pubsub.NewTopic[int]("paid", pubsub.WithBroker(brokenBroker{Broker: pubsub.NewMemoryBroker(1 << 20)}))
	runs := 0
	app, _ := single(t, procedure.Mutation(public, func(ctx context.Context, _ none) (int, error) {
		runs++
		return runs, topic.Publish(ctx, "all", runs)
	}, procedure.WithIdempotency()))
	for range 3 {
		_, err := pay(t.Context(), app, "k", nil)
		assert.Equal(t, procedure.Unavailable, failureOf(t, err).Code)
	}
	assert.Equal(t, 1, runs)
}

func TestAfterSuccessRunsInOrderAfterTheStepsAndOutlastsTheCaller(t *testing.T) {
	var order []string
	note := func(name string) func(context.Context) {
		return func(ctx context.Context) {
			assert.NoError(t, ctx.Err())
			order = append(order, name)
		}
	}
	ctx, hangUp := context.WithCancel(t.Context())
	outer := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			defer func() { order = append(order, "step") }()
			defer hangUp()
			return next(ctx, call)
		}
	}
	app, log := single(t, procedure.Mutation(public.Use(outer), func(ctx context.Context, _ none) (int, error) {
		call := procedure.CallOf(ctx)
		call.AfterSuccess(note("first"))
		call.AfterSuccess(func(context.Context) { panic("no mail server") })
		call.AfterSuccess(func(ctx context.Context) { procedure.CallOf(ctx).AfterSuccess(note("added")) })
		call.AfterSuccess(note("second"))
		return 7, nil
	}))

	result, err := router.Call[int](ctx, app, "p", nil)
	require.NoError(t, err)
	assert.Equal(t, 7, result)
	assert.Equal(t, []string{"step", "first", "second", "added"}, order)
	assert.Contains(t, log.String(), "no mail server")
}

func TestAfterSuccessDoesNotRunForAFailure(t *testing.T) {
	l := &ledger{}
	_, err := pay(t.Context(), l.router(t), "", payment{Fail: "CONFLICT"})
	require.Error(t, err)
	assert.Empty(t, l.announced)

	app, _ := single(t, procedure.Mutation(public, func(ctx context.Context, _ none) (float64, error) {
		procedure.CallOf(ctx).AfterSuccess(func(context.Context) { t.Error("it ran for a result that wasn't sent") })
		return math.NaN(), nil
	}))
	_, err = router.Call[float64](t.Context(), app, "p", nil)
	assert.Equal(t, procedure.InternalError, failureOf(t, err).Code)
}

func TestGoexitSettlesTheKeyAndIsLogged(t *testing.T) {
	runs := 0
	app, log := single(t, procedure.Mutation(public, func(context.Context, none) (int, error) {
		runs++
		runtime.Goexit()
		return 0, nil
	}, procedure.WithIdempotency()))
	var first sync.WaitGroup
	first.Go(func() { _, _ = pay(t.Context(), app, "k", nil) })
	first.Wait()

	_, err := pay(t.Context(), app, "k", nil)
	assert.Equal(t, procedure.InternalError, failureOf(t, err).Code)
	assert.Equal(t, 1, runs)
	assert.Contains(t, log.String(), "runtime.Goexit")
	assert.NoError(t, app.Shutdown(t.Context()), "nothing is still held")
}
