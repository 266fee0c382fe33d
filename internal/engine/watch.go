package engine

import (
	"sync"

	"github.com/treerpc/treerpc/procedure"
)

// watchers are our own middleware's ways to hear what a step can't see from next's return.
// No function is called with mu held.
type watchers struct {
	mu      sync.Mutex
	onEnd   []func(*Failure)
	clocks  []Clock
	ended   bool
	failure *Failure // what the call ended with
}

// OnEnd calls f with what the caller gets, which is nil for success. That is known only
// after the steps, when the result has been encoded. The innermost step's function comes first.
func OnEnd(public *procedure.Call, f func(*Failure)) {
	w := &callOf(public).watchers
	w.mu.Lock()
	ended := w.ended
	if !ended {
		w.onEnd = append(w.onEnd, f)
	}
	w.mu.Unlock()
	if ended { // an outer step has left this one behind, on a goroutine of its own
		f(w.failure)
	}
}

func (w *watchers) end(c *call, failure *Failure) {
	w.mu.Lock()
	w.ended = true
	w.failure = failure
	w.mu.Unlock()
	for i := len(w.onEnd) - 1; i >= 0; i-- {
		c.contain("reporting the call panicked", func() { w.onEnd[i](failure) })
	}
}

// A Clock times a call, leaving out its transfers, whose length is the network's doing.
type Clock interface {
	// Pause is called before an upload is received, and at a download's first byte.
	Pause()
	// Resume is called once an upload has been received.
	Resume()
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
