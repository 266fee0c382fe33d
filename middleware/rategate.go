package middleware

import (
	"context"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/expiring"
)

const (
	// maxRefusals bounds the memory in which a gate remembers refused keys. Those refused longest ago go first.
	maxRefusals = 4 << 20
	// maxAsking bounds the calls of one key that are at the store at once.
	maxAsking = 256
)

// A rateGate stands before a remote store, for one limit, so that a flood on one key costs the store almost nothing.
//
// It remembers a refusal until its time to retry, before which the store could only refuse again. And it lets no more
// of a key's calls ask at once than could pass. The others wait their turn, by which time the refusal is usually known.
//
// mu guards the maps, and the fields of a crowd that say so. It is not held while the store is asked.
type rateGate struct {
	store RateStore

	mu       sync.Mutex
	refusals *expiring.Map[time.Time] // when each key may retry
	crowds   map[string]*crowd
}

// A crowd is the calls of one key that are asking the store, or waiting to.
type crowd struct {
	turns chan struct{} // has an element for each call that is asking
	down  chan struct{} // closed once the store counts as failing, after err has been set

	// The gate's lock guards these.
	size   int
	failed bool // the last answer was a failure
	err    error
}

func newRateGate(store RateStore) *rateGate {
	return &rateGate{store: store, refusals: expiring.New[time.Time](maxRefusals), crowds: map[string]*crowd{}}
}

// Take implements [RateStore].
func (g *rateGate) Take(ctx context.Context, key string, limit int, period time.Duration) (time.Duration, error) {
	if wait := g.refusal(key); wait > 0 {
		return wait, nil
	}
	c := g.join(key, limit)
	defer g.leave(key, c)
	select {
	case c.turns <- struct{}{}:
		defer func() { <-c.turns }()
	case <-c.down:
		return 0, c.err
	case <-ctx.Done():
		return 0, ctx.Err()
	}

	// A flood can make its own calls time out, by starving the process. So in one, a first failure isn't believed.
	wait, err := g.ask(ctx, c, key, limit, period)
	if err != nil && ctx.Err() == nil && g.isFlood(c, limit) {
		return g.ask(ctx, c, key, limit, period)
	}
	return wait, err
}

// isFlood reports whether a crowd has more calls than could pass, and the store may yet answer them.
func (g *rateGate) isFlood(c *crowd, limit int) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return c.size > limit && c.err == nil
}

// refusal returns how long a key that the store has refused must still wait, or 0.
func (g *rateGate) refusal(key string) time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Now()
	retryAt, ok := g.refusals.Get(key, now)
	if !ok {
		return 0
	}
	return retryAt.Sub(now)
}

func (g *rateGate) join(key string, limit int) *crowd {
	g.mu.Lock()
	defer g.mu.Unlock()
	c := g.crowds[key]
	if c == nil || c.err != nil {
		c = &crowd{turns: make(chan struct{}, min(limit, maxAsking)), down: make(chan struct{})}
		g.crowds[key] = c
	}
	c.size++
	return c
}

func (g *rateGate) leave(key string, c *crowd) {
	g.mu.Lock()
	defer g.mu.Unlock()
	c.size--
	if c.size == 0 && g.crowds[key] == c {
		delete(g.crowds, key)
	}
}

// ask asks the store in a call's turn, and notes the answer for the rest of its crowd.
func (g *rateGate) ask(
	ctx context.Context, c *crowd, key string, limit int, period time.Duration,
) (time.Duration, error) {
	if wait := g.refusal(key); wait > 0 {
		return wait, nil
	}
	g.mu.Lock()
	failedBefore := c.failed
	g.mu.Unlock()

	asked := time.Now()
	wait, err := g.store.Take(ctx, key, limit, period)
	if err != nil && ctx.Err() != nil {
		return 0, err // this says nothing of the store
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	c.failed = err != nil
	switch {
	case err == nil && wait > 0:
		// The store answered some time between asked and now. The refusal
		// is forgotten by the earlier time, and callers are told the later.
		now := time.Now()
		g.refusals.Set(key, now.Add(wait), 0, now, asked.Add(wait))
	case err != nil && failedBefore && c.err == nil:
		// This failure began after another. Those who wait share it, or each would have to sit through its own.
		c.err = err
		close(c.down)
	}
	return wait, err
}
