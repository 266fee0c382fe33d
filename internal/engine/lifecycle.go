package engine

import (
	"context"
	"sync"
	"sync/atomic"
)

// lifecycle counts what Shutdown must wait for: calls, sockets, and records that are not yet stored.
//
// The count and the flag for draining share one atomic word, so a hold either comes before Shutdown and is
// waited for, or learns that Shutdown has begun. There is no lock. idle is closed when both first say "done".
type lifecycle struct {
	// Draining ends when Shutdown begins, and Aborted when it gives up waiting.
	Draining, Aborted context.Context

	drain, abort context.CancelFunc
	state        atomic.Int64 // twice the number of holds, plus 1 once draining
	idle         chan struct{}
	idleOnce     sync.Once
}

func (l *lifecycle) begin() {
	l.Draining, l.drain = context.WithCancel(context.Background())
	l.Aborted, l.abort = context.WithCancel(context.Background())
	l.idle = make(chan struct{})
}

// Hold makes Shutdown wait for a matching Release. Once Shutdown has begun, it reports false and holds nothing.
func (l *lifecycle) Hold() bool {
	draining := l.hold()
	if draining {
		l.Release()
		return false
	}
	return true
}

// hold holds in any case, and reports whether Shutdown has begun.
func (l *lifecycle) hold() (draining bool) { return l.state.Add(2)&1 == 1 }

// Release ends one Hold.
func (l *lifecycle) Release() { l.changed(l.state.Add(-2)) }

func (l *lifecycle) changed(state int64) {
	if state == 1 {
		l.idleOnce.Do(func() { close(l.idle) })
	}
}

// Shutdown refuses new calls, ends subscriptions, and waits until nothing is held or ctx ends.
func (e *Engine) Shutdown(ctx context.Context) error {
	e.changed(e.state.Or(1) | 1)
	e.drain()
	e.subscriptions.endAll(errShuttingDown)
	select {
	case <-e.idle:
		return nil
	default:
	}
	select {
	case <-e.idle:
		return nil
	case <-ctx.Done():
		e.abort()
		return ctx.Err()
	}
}
