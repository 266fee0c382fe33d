package middleware

import (
	"context"
	"sync"
	"time"
)

// A clock is a context with a timeout that can be paused, which those of package context can't be.
// It is an engine.Clock.
//
// It has a channel of its own, so that contexts derived from it ask it for
// their error, and get DeadlineExceeded. mu is never held while other code runs.
type clock struct {
	context.Context
	done       chan struct{}
	stopParent func() bool

	mu      sync.Mutex
	timer   *time.Timer
	due     time.Time     // when the timer fires, while it runs
	left    time.Duration // while it is paused
	paused  bool
	resumed bool // the upload has been received, so due won't change again
	err     error
}

func startClock(parent context.Context, d time.Duration) *clock {
	c := &clock{Context: parent, done: make(chan struct{}), due: time.Now().Add(d)}
	c.mu.Lock()
	c.timer = time.AfterFunc(d, func() { c.end(context.DeadlineExceeded) })
	c.mu.Unlock()
	c.stopParent = context.AfterFunc(parent, func() { c.end(parent.Err()) })
	return c
}

// stop ends the context, and frees what it holds.
func (c *clock) stop() {
	c.stopParent()
	c.end(context.Canceled)
}

func (c *clock) end(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err == nil {
		c.err = err
		c.timer.Stop()
		close(c.done)
	}
}

func (c *clock) Pause() {
	c.mu.Lock()
	defer c.mu.Unlock()
	wasRunning := c.timer.Stop()
	if wasRunning {
		c.paused = true
		c.left = time.Until(c.due)
	}
}

func (c *clock) Resume() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.paused && c.err == nil {
		c.paused = false
		c.resumed = true
		c.due = time.Now().Add(c.left)
		c.timer.Reset(c.left)
	}
}

func (c *clock) Done() <-chan struct{} { return c.done }

func (c *clock) Err() error {
	if err := c.Context.Err(); err != nil {
		c.end(err) // without waiting for the function that startClock left with the parent
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// Deadline reports the clock's own only once that is final. A driver that
// copied an earlier one to its connection would cut a download short.
func (c *clock) Deadline() (time.Time, bool) {
	deadline, ok := c.Context.Deadline()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.resumed && (!ok || c.due.Before(deadline)) {
		return c.due, true
	}
	return deadline, ok
}
