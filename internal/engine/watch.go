package engine

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/treerpc/treerpc/procedure"
)

// watchers are our own middleware's ways to hear what a step can't see from next's return.
// No function is called with mu held.
type watchers struct {
	mu        sync.Mutex
	observers []*observer // outermost first
	clocks    []Clock
	ended     bool
	failure   *Failure // what the call ended with
}

// An observer is one pass through a step that reports calls. The watchers' lock guards it.
type observer struct {
	report   func(*Failure)
	returned bool
	err      error // what next returned
}

// Observe calls next, and later calls report once with what the caller gets, which is nil for success.
// That is known only after the steps, when the result has been encoded. The innermost step hears first.
//
// If an outer step tries again, this pass is not the caller's, and is reported with its own outcome.
func Observe(
	ctx context.Context, public *procedure.Call, next procedure.Handler, report func(*Failure),
) (any, error) {
	w := &callOf(public).watchers
	o := &observer{report: report}
	w.mu.Lock()
	ended := w.ended
	if !ended {
		w.observers = append(w.observers, o)
	}
	w.mu.Unlock()
	if ended { // an outer step has left this one behind, on a goroutine of its own
		defer report(w.failure)
	}

	result, err := next(ctx, public)

	w.mu.Lock()
	defer w.mu.Unlock()
	o.returned = true
	o.err = err
	return result, err
}

// startOver reports the passes of an attempt that a step is retrying, which are those that have returned.
func (w *watchers) startOver(c *call) {
	var abandoned []*observer
	w.mu.Lock()
	w.observers = slices.DeleteFunc(w.observers, func(o *observer) bool {
		if o.returned {
			abandoned = append(abandoned, o)
		}
		return o.returned
	})
	w.mu.Unlock()

	for _, o := range slices.Backward(abandoned) {
		var failure *Failure
		if coded, ok := errors.AsType[*procedure.Error](o.err); ok {
			failure = failureOf(coded, nil)
		}
		o.tell(c, failure)
	}
}

// end reports what the caller gets.
func (w *watchers) end(c *call, failure *Failure) {
	w.mu.Lock()
	w.ended = true
	w.failure = failure
	observers := w.observers
	w.observers = nil
	w.mu.Unlock()
	for _, o := range slices.Backward(observers) {
		o.tell(c, failure)
	}
}

func (o *observer) tell(c *call, failure *Failure) {
	c.contain("reporting the call panicked", func() { o.report(failure) })
}

// A Clock times a call, leaving out its transfers, whose length is the network's doing.
type Clock interface {
	// Pause is called before an upload is received, and at a download's first byte.
	Pause()
	// Resume is called once an upload has been received.
	Resume()
}

// AwaitsTransfer reports whether the call has an upload yet to receive, or is a download.
func AwaitsTransfer(public *procedure.Call) bool {
	c := callOf(public)
	return c.download != nil || c.uploadPending.Load()
}

// AddClock tells clock of the call's transfers from now on.
func AddClock(public *procedure.Call, clock Clock) {
	w := &callOf(public).watchers
	w.mu.Lock()
	defer w.mu.Unlock()
	w.clocks = append(w.clocks, clock)
}

// pauseClocks pauses the clocks, and returns a function that resumes them.
func (w *watchers) pauseClocks() (resume func()) {
	w.mu.Lock()
	clocks := w.clocks
	w.mu.Unlock()
	for _, clock := range clocks {
		clock.Pause()
	}
	return func() {
		for _, clock := range clocks {
			clock.Resume()
		}
	}
}
