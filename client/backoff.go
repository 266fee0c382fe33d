package client

import (
	"context"
	"math/rand/v2"
	"time"
)

// A Backoff says when to try again. Each wait is twice the one before, less up to
// a quarter at random. The zero Backoff never tries again.
type Backoff struct {
	// Attempts is how often to try again after the first failure.
	Attempts int
	// Delay is the first wait.
	Delay time.Duration
	// MaxDelay is the longest wait.
	MaxDelay time.Duration
}

func (b Backoff) valid() bool {
	return b.Attempts == 0 || b.Attempts > 0 && b.Delay > 0 && b.MaxDelay >= b.Delay
}

// wait returns the wait after so many earlier retries. It reports false if it is time to give up.
func (b Backoff) wait(retries int, atLeast time.Duration) (time.Duration, bool) {
	if retries >= b.Attempts || atLeast > b.MaxDelay {
		return 0, false
	}
	d := b.MaxDelay
	if b.Delay <= b.MaxDelay>>retries {
		d = b.Delay << retries
	}
	return max(d-rand.N(d/4+1), atLeast), true
}

// sleep reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
