package pubsub

import (
	"context"
	"fmt"
	"reflect"
	"sync"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// SharedLive is [Live] for a result that many subscribers see. In each process, a change costs one run, one encoding
// and one diff for each scope that has subscribers, however many they are.
//
// scope says what a subscriber may see, as a value that holds everything that the result depends on, such as a
// tenant and a board. It is called when the subscriber starts and again before each delivery, so it should be cheap.
// Its error ends that subscriber, and a different value moves the subscriber to that scope's result.
//
// query runs once for all subscribers with an equal scope. Its context holds nothing of any caller, and ends when the
// last of them leaves. Its result is kept and shared, so nothing may change it afterwards. Its error or panic ends
// the scope's present subscribers, and the next to come starts afresh.
//
// keys lists what a scope's result depends on. It is called when the scope gets its first subscriber.
//
// A subscriber that joins gets the present result, unless an event has come since its run began.
// One that is behind holds up nobody, and gets the latest result when it has room.
func SharedLive[C context.Context, I any, S comparable, O any](
	scope func(C, I) (S, error),
	query func(context.Context, S) (O, error),
	keys func(S) []Key,
) func(C, I, *procedure.Stream[O]) error {
	if scope == nil || query == nil || keys == nil {
		panic("pubsub.SharedLive needs a function that finds the scope, a query, and a function that lists its keys")
	}
	shared := &sharedQuery[S]{keys: keys, runners: map[S]*runner{}}
	shared.run = func(ctx context.Context, s S) (*result, error) {
		model, err := schema.Of(reflect.TypeFor[O]())
		if err != nil {
			return nil, err
		}
		value, err := query(ctx, s)
		if err != nil {
			return nil, err
		}
		return newResult(value, model)
	}
	return func(ctx C, in I, out *procedure.Stream[O]) error {
		m := &member[S]{
			shared:    shared,
			stream:    opaque.Open(out),
			findScope: func() (S, error) { return scope(ctx, in) },
		}
		return m.serve(ctx)
	}
}

// A sharedQuery is the state of one [SharedLive]: a runner for each scope that has subscribers.
// A runner is in the map from its first subscriber until its last leaves or it fails.
type sharedQuery[S comparable] struct {
	keys func(S) []Key
	run  func(context.Context, S) (*result, error)

	mu      sync.Mutex
	runners map[S]*runner
}

// join returns the runner of a scope, which the caller must leave. The context is the subscriber's.
func (q *sharedQuery[S]) join(ctx context.Context, scope S) *runner {
	q.mu.Lock()
	defer q.mu.Unlock()
	r := q.runners[scope]
	if r == nil {
		r = startRunner(withoutCaller(ctx), scopedQuery{
			keys:   func() []Key { return q.keys(scope) },
			run:    func(ctx context.Context) (*result, error) { return q.run(ctx, scope) },
			failed: func(r *runner) { q.forget(scope, r) },
		})
		q.runners[scope] = r
	}
	r.members++
	return r
}

// leave undoes a join. The last subscriber stops the runner and waits for its query to return,
// so that a router's shutdown and its limit on calls cover shared runs too.
func (q *sharedQuery[S]) leave(scope S, r *runner) {
	q.mu.Lock()
	r.members--
	last := r.members == 0
	if last && q.runners[scope] == r {
		delete(q.runners, scope)
	}
	q.mu.Unlock()
	if last {
		r.stop()
		<-r.stopped
	}
}

// forget keeps further subscribers from joining a runner.
func (q *sharedQuery[S]) forget(scope S, r *runner) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.runners[scope] == r {
		delete(q.runners, scope)
	}
}

// A member is one subscriber of a [SharedLive].
type member[S comparable] struct {
	shared    *sharedQuery[S]
	stream    *core.Stream
	findScope func() (S, error)
	sent      digest
}

// maxScopeCalls is how many times in a row the scope function may give another answer.
const maxScopeCalls = 16

func (m *member[S]) serve(ctx context.Context) error {
	scope, err := m.findScope()
	if err != nil {
		return err
	}
	for {
		if !isItself(scope) {
			return fmt.Errorf("pubsub: a scope of type %T isn't equal to itself; keep NaN out of it", scope)
		}
		moved, err := m.follow(ctx, scope)
		if err != nil {
			return err
		}
		scope, err = m.settle(moved)
		if err != nil {
			return err
		}
	}
}

// isItself reports whether a map can find a key again. It panics, as the map
// would with its lock held, if the key has an interface whose value can't be compared.
func isItself[S comparable](key S) bool {
	same := key
	return same == key
}

// settle returns the scope once two calls in a row have agreed on it. A scope that is new at each
// call would otherwise move its subscriber for ever, with a run each time and no delivery.
func (m *member[S]) settle(scope S) (S, error) {
	for range maxScopeCalls {
		again, err := m.findScope()
		if err != nil || again == scope {
			return again, err
		}
		scope = again
	}
	const advice = "make it of ids, not of pointers or the time"
	return scope, fmt.Errorf("pubsub: the scope of type %T is different at every call; %s", scope, advice)
}

// follow sends a scope's results until the subscriber belongs to another scope, which it returns.
func (m *member[S]) follow(ctx context.Context, scope S) (moved S, err error) {
	if err := m.stream.AwaitRoom(); err != nil { // a connection that isn't read starts no runs
		return scope, err
	}
	r := m.shared.join(ctx, scope)
	defer m.shared.leave(scope, r)
	if m.stream.TakesPatches() {
		r.patchers.Add(1)
		defer r.patchers.Add(-1)
	}
	if err := r.awaitCurrent(ctx); err != nil {
		return scope, err
	}
	for {
		if err := m.stream.AwaitRoom(); err != nil {
			return scope, err
		}
		// The outcome is taken before the scope is checked, so that a member who has been removed
		// gets nothing that was found after the removal.
		latest := r.outcome()
		present, err := m.findScope()
		if err != nil || present != scope {
			return present, err
		}
		if latest.err != nil {
			return scope, latest.err
		}
		if err := latest.result.send(m.stream, m.sent); err != nil {
			return scope, err
		}
		m.sent = latest.result.sum
		if err := await(ctx, latest.superseded); err != nil {
			return scope, err
		}
	}
}
