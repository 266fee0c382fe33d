package pubsub

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/treerpc/treerpc/internal/core"
)

// A runner keeps the result of one scope of a [SharedLive] current, for the subscribers in this process.
//
// Its goroutine runs the query, one run at a time, and begins another whenever the keys have moved since the last
// began. So a run that began before a change is never the last. It waits for no subscriber, and keeps nothing for any:
// each takes the latest outcome when it has room. The first error is the last outcome.
//
// mu guards the fields below it, and is held alone.
type runner struct {
	stop     context.CancelFunc
	stopped  chan struct{} // closed once the goroutine has ended
	patchers atomic.Int64  // the subscribers that take patches; without any, no diff is made
	members  int           // all subscribers; the lock of their sharedQuery guards it

	mu           sync.Mutex
	dependencies *dependencies // nil until the first run is about to begin
	latest       outcome
}

// An outcome is how a run ended. Before the first has, it holds neither a result nor an error.
type outcome struct {
	result     *result
	err        error
	age        uint64        // of the dependencies, when the run began
	superseded chan struct{} // closed once there is a later outcome
}

// settles reports whether the outcome is an error, or the result of a run that began at that age or later.
func (o outcome) settles(age uint64) bool {
	return o.err != nil || o.result != nil && o.age >= age
}

// A scopedQuery is the application's functions, for one scope.
type scopedQuery struct {
	keys func() []Key
	run  func(context.Context) (*result, error)
	// failed is called before any subscriber sees an error.
	failed func(*runner)
}

// startRunner starts a runner, whose runs get a context derived from ctx.
func startRunner(ctx context.Context, query scopedQuery) *runner {
	ctx, stop := context.WithCancel(ctx)
	r := &runner{stop: stop, stopped: make(chan struct{})}
	r.latest.superseded = make(chan struct{})
	go func() {
		defer close(r.stopped)
		err := errQueryExited
		defer func() {
			query.failed(r)
			r.publish(outcome{err: err})
		}()
		defer core.Recover(&err)
		err = r.keepCurrent(ctx, query)
	}()
	return r
}

var errQueryExited = errors.New("pubsub: a shared query ended its goroutine, as runtime.Goexit does")

// keepCurrent runs the query after each change, until that fails or ctx ends.
func (r *runner) keepCurrent(ctx context.Context, query scopedQuery) error {
	dependencies, err := dependOn(ctx, query.keys())
	if err != nil {
		return err
	}
	defer dependencies.close()

	var current *result
	for {
		age, err := dependencies.attach(ctx)
		if err != nil {
			return err
		}
		r.mu.Lock()
		r.dependencies = dependencies
		r.mu.Unlock()

		next, err := query.run(ctx)
		if err != nil {
			return err
		}
		current = r.succeed(current, next)
		r.publish(outcome{result: current, age: age})
		if err := dependencies.awaitChange(ctx, age); err != nil {
			return err
		}
	}
}

// succeed returns the result that is current after a run. If nothing has changed that is the old one, which may be
// nil at first, since it has the encodings and patches that were made so far.
func (r *runner) succeed(old, next *result) *result {
	switch {
	case old == nil:
	case old.sum == next.sum:
		return old
	case r.patchers.Load() > 0:
		next.follow(old)
	}
	return next
}

func (r *runner) publish(next outcome) {
	next.superseded = make(chan struct{})
	r.mu.Lock()
	previous := r.latest
	r.latest = next
	r.mu.Unlock()
	close(previous.superseded)
}

func (r *runner) outcome() outcome {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.latest
}

// awaitCurrent blocks until the latest outcome is an error, or a result that no event published so far has outdated.
func (r *runner) awaitCurrent(ctx context.Context) error {
	r.mu.Lock()
	dependencies := r.dependencies
	r.mu.Unlock()

	var age uint64 // any result will do if the first run has yet to begin
	if dependencies != nil {
		var err error
		age, err = dependencies.refresh(ctx)
		if err != nil {
			return err
		}
	}
	for {
		latest := r.outcome()
		if latest.settles(age) {
			return nil
		}
		if err := await(ctx, latest.superseded); err != nil {
			return err
		}
	}
}
