package postgres_test

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestARepeatOnAnotherInstanceIsReplayed(t *testing.T) {
	t.Parallel()
	first := start(t)
	position := first.position()
	followed := 0
	steps := 0
	serve := func(in *instance) *router.Router {
		audit := around(func(ctx context.Context, call *procedure.Call, next procedure.Handler) (any, error) {
			steps++
			require.NoError(t, in.adding("audit", nil)(ctx))
			return next(ctx, call)
		})
		return in.serve(func(ctx context.Context, text string) (int64, error) {
			call := procedure.CallOf(ctx)
			call.AfterSuccess(func(context.Context) { followed++ })
			require.NoError(t, call.SetHeader("X-Note", text))
			return in.add(ctx, text)
		}, in.Transaction(), audit)
	}
	id, err := callAdd(t.Context(), serve(first), "a", "key")
	require.NoError(t, err)

	second := serve(connect(t, first.url)) // its store is its own memory
	header := http.Header{}
	again, err := callAdd(t.Context(), second, "a", "key", router.WithResponseHeader(header))
	require.NoError(t, err)
	assert.Equal(t, id, again)
	assert.Equal(t, "a", header.Get("X-Note"))
	assert.Equal(t, 1, followed)
	assert.Equal(t, 2, steps)

	_, err = callAdd(t.Context(), second, "b", "key")
	assert.Equal(t, procedure.Conflict, codeOf(err))
	first.requireHistory(position, "audit", "a")
}

func TestConcurrentCallsRunOnceForEachKey(t *testing.T) {
	t.Parallel()
	atEveryLevel(t, func(t *testing.T, level postgres.TxOption) {
		const keys, repeats = 40, 4
		first := start(t)
		second := connect(t, first.url)
		position := first.position()
		apps := []*router.Router{
			first.serve(first.add, first.Transaction(level)),
			second.serve(second.add, second.Transaction(level)),
		}
		var ids [keys][repeats]int64
		var wg sync.WaitGroup
		for key := range keys {
			for repeat := range repeats {
				wg.Go(func() {
					var err error
					ids[key][repeat], err = callAdd(t.Context(), apps[repeat%2], fmt.Sprint(key), fmt.Sprint(key))
					assert.NoError(t, err)
				})
			}
		}
		wg.Wait()
		for _, got := range ids {
			assert.Equal(t, [repeats]int64{got[0], got[0], got[0], got[0]}, got)
		}
		assert.Len(t, first.notes(), keys)
		assert.ElementsMatch(t, first.notes(), first.events(position))
	})
}

// A gated handler adds a note. For the text "slow" it then waits for the gate, in its first run alone.
type gated struct {
	in      *instance
	outcome error // of that run
	entered chan struct{}
	gate    chan struct{}
	waited  atomic.Bool
}

func newGated(in *instance, outcome error) *gated {
	return &gated{in: in, outcome: outcome, entered: make(chan struct{}), gate: make(chan struct{})}
}

func (g *gated) handle(ctx context.Context, text string) (int64, error) {
	id, err := g.in.add(ctx, text)
	if err != nil || text != "slow" || g.waited.Swap(true) {
		return id, err
	}
	close(g.entered)
	if err := await(ctx, g.gate); err != nil {
		return 0, err
	}
	return id, g.outcome
}

func callSlow(ctx context.Context, app *router.Router) <-chan error {
	return async(func() error {
		_, err := callAdd(ctx, app, "slow", "key")
		return err
	})
}

func TestWaitingRepeatsHoldNoConnection(t *testing.T) {
	t.Parallel()
	for _, outcome := range []error{nil, errBoom} {
		t.Run(fmt.Sprint("the first call returns ", outcome), func(t *testing.T) {
			in := connect(t, start(t).url+"&pool_max_conns=2")
			handler := newGated(in, outcome)
			app := in.serve(handler.handle, in.Transaction())
			first := callSlow(t.Context(), app)
			testkit.Receive(t, handler.entered)

			acquired := in.pool.Stat().AcquireCount()
			var repeats []<-chan error
			for range 10 {
				repeats = append(repeats, callSlow(t.Context(), app))
			}
			leaving, leave := context.WithCancel(t.Context())
			leaver := callSlow(leaving, app)
			eventually(t, "the repeats poll", func() bool { return in.pool.Stat().AcquireCount() > acquired+30 })
			_, err := callAdd(t.Context(), app, "other", "other key")
			require.NoError(t, err)
			leave()
			assert.Equal(t, procedure.Canceled, codeOf(testkit.Receive(t, leaver)))

			close(handler.gate)
			require.ErrorIs(t, testkit.Receive(t, first), outcome)
			for _, repeat := range repeats {
				require.NoError(t, testkit.Receive(t, repeat))
			}
			assert.ElementsMatch(t, []string{"slow", "other"}, in.notes())
		})
	}
}

func TestACallWithAKeyCommitsThoughItsCallerHasLeft(t *testing.T) {
	t.Parallel()
	in := start(t)
	handler := newGated(in, nil)
	ctx, leave := context.WithCancel(t.Context())
	first := callSlow(ctx, in.serve(handler.handle, in.Transaction()))
	testkit.Receive(t, handler.entered)
	leave()
	close(handler.gate)
	require.NoError(t, testkit.Receive(t, first))
	assert.Equal(t, []string{"slow"}, in.notes())
}

func TestANestedRepeatWaitsForTheFirstCall(t *testing.T) {
	t.Parallel()
	in := start(t)
	handler := newGated(in, nil)
	app := in.serve(handler.handle, in.Transaction())
	first := callSlow(t.Context(), app)
	testkit.Receive(t, handler.entered)
	repeat := async(func() error {
		return in.Run(t.Context(), func(ctx context.Context) error { return <-callSlow(ctx, app) })
	})
	eventually(t, "the repeat waits", func() bool {
		return in.count("select count(*) from pg_stat_activity where datname = current_database() "+
			"and wait_event = 'advisory' and query like '%claim%'") == 1
	})
	close(handler.gate)
	require.NoError(t, testkit.Receive(t, first))
	require.NoError(t, testkit.Receive(t, repeat))
	assert.Equal(t, []string{"slow"}, in.notes())
}

func TestAStepThatAnswersByItselfLeavesNoClaim(t *testing.T) {
	t.Parallel()
	in := start(t)
	answer := around(func(context.Context, *procedure.Call, procedure.Handler) (any, error) { return int64(7), nil })
	id, err := callAdd(t.Context(), in.serve(in.add, in.Transaction(), answer), "a", "key")
	require.NoError(t, err)
	assert.EqualValues(t, 7, id)
	assert.Zero(t, in.count("select count(*) from treerpc.records"))
}

type userKey struct{}

func TestKeysBelongToTheCallerThatAuthFoundBefore(t *testing.T) {
	t.Parallel()
	in := start(t)
	auth := around(func(ctx context.Context, call *procedure.Call, next procedure.Handler) (any, error) {
		call.SetIdentity(procedure.Identity{Subject: ctx.Value(userKey{}).(string)})
		return next(ctx, call)
	})
	as := func(user string) context.Context { return context.WithValue(t.Context(), userKey{}, user) }

	app := in.serve(in.add, auth, in.Transaction())
	for _, user := range []string{"ann", "bob", "ann"} {
		_, err := callAdd(as(user), app, "a", "key")
		require.NoError(t, err)
	}
	assert.Len(t, in.notes(), 2)

	_, err := callAdd(as("ann"), in.serve(in.add, in.Transaction(), auth), "a", "key")
	require.ErrorContains(t, err, "after the auth step")
	assert.Len(t, in.notes(), 2)
}

func TestARecordOutlivesAChangeOfWhereItIsKept(t *testing.T) {
	t.Parallel()
	in := start(t)
	inTransaction := in.serve(in.add, in.Transaction())
	inStore := in.route(router.Tree{"add": procedure.Mutation(procedure.New(), in.add, procedure.WithIdempotency())},
		router.WithIdempotencyStore(in.IdempotencyStore()))
	for key, apps := range map[string][]*router.Router{"1": {inTransaction, inStore}, "2": {inStore, inTransaction}} {
		id, err := callAdd(t.Context(), apps[0], "a", key)
		require.NoError(t, err)
		again, err := callAdd(t.Context(), apps[1], "a", key)
		require.NoError(t, err)
		assert.Equal(t, id, again)
	}
	assert.Len(t, in.notes(), 2)
}

func TestAnExpiredRecordIsNotReplayed(t *testing.T) {
	t.Parallel()
	in := start(t, noSweep)
	add := procedure.Mutation(procedure.New().Use(in.Transaction()), in.add, procedure.WithIdempotency())
	app := in.route(router.Tree{"add": add}, router.WithIdempotencyRetention(time.Hour))
	_, err := callAdd(t.Context(), app, "a", "key")
	require.NoError(t, err)

	in.exec("update treerpc.records set expires = expires - interval '1 hour'")
	_, err = callAdd(t.Context(), app, "b", "key")
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b"}, in.notes())
}
