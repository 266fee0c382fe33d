package middleware

import (
	"context"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/expiring"
)

const (
	// gateBytes bounds the memory of a gate's refusals, and again of its own allowances. The oldest go first.
	gateBytes = 4 << 20
	// maxAsking bounds the calls of one key that are at the store at once.
	maxAsking = 256
)

// A rateGate stands before a remote store, for one limit, so that a flood on one key costs the store almost nothing.
//
// It remembers a refusal until its time to retry, before which the store could only refuse again. And it lets no more
// of a key's calls ask at once than could pass. The others wait their turn, by which time the refusal is usually known.
//
// A flood can make its own calls time out, by starving the process. So a key that has more calls at once than could
// pass is also judged by what this process alone has let through, whether the store answers or fails. That refuses
// nobody who is within the limit.
//
// mu guards the maps, and the fields of a crowd that say so. It is not held while a store is asked.
type rateGate struct {
	store RateStore
	own   RateStore // the allowances, if this process were the only one

	mu       sync.Mutex
	refusals *expiring.Map[time.Time] // when each key may retry
	crowds   map[string]*crowd
}

// A crowd is the calls of one key that are asking the store, or waiting to.
type crowd struct {
	turns chan struct{} // has an element for each call that is asking
	down  chan struct{} // closed once the store has failed one of them, after err has been set

	// The gate's lock guards these.
	size    int
	flooded bool // size has been over the limit
	err     error
}

func newRateGate(store RateStore) *rateGate {
	return &rateGate{
		store:    store,
		own:      NewMemoryRateStore(gateBytes),
		refusals: expiring.New[time.Time](gateBytes),
		crowds:   map[string]*crowd{},
	}
}

// Take implements [RateStore].
func (g *rateGate) Take(ctx context.Context, key string, limit int, period time.Duration) (time.Duration, error) {
	if wait := g.refusal(key); wait > 0 {
		return wait, nil
	}
	c := g.join(key, limit)
	defer g.leave(key, c)
	wait, err := g.askInTurn(ctx, c, key, limit, period)
	if wait > 0 || err != nil && ctx.Err() != nil {
		return wait, err
	}

	asked := time.Now()
	ownWait, _ := g.own.Take(ctx, key, limit, period) // memory doesn't fail
	if ownWait > 0 && g.isFlooded(c) {
		g.refuse(key, asked, ownWait)
		return ownWait, nil
	}
	return 0, err
}

// askInTurn waits for the call's turn and asks the store, unless the answer to another call serves for it too.
func (g *rateGate) askInTurn(
	ctx context.Context, c *crowd, key string, limit int, period time.Duration,
) (time.Duration, error) {
	select {
	case c.turns <- struct{}{}:
		defer func() { <-c.turns }()
	case <-c.down:
		return 0, c.err
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	if wait := g.refusal(key); wait > 0 {
		return wait, nil
	}
	select {
	case <-c.down: // the turn is that of the call that failed
		return 0, c.err
	default:
	}

	asked := time.Now()
	wait, err := g.store.Take(ctx, key, limit, period)
	if err != nil {
		if ctx.Err() == nil {
			g.fail(c, err)
		}
		return 0, err
	}
	if wait > 0 {
		g.refuse(key, asked, wait)
	}
	return wait, nil
}

// refuse remembers a refusal that was made some time between asked and now.
// It is forgotten by the earlier time, and callers are told the later.
func (g *rateGate) refuse(key string, asked time.Time, wait time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Now()
	g.refusals.Set(key, now.Add(wait), 0, now, asked.Add(wait))
}

// fail shares the store's failure with the calls that wait, or each would have to sit through its own.
func (g *rateGate) fail(c *crowd, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if c.err == nil {
		c.err = err
		close(c.down)
	}
}

func (g *rateGate) isFlooded(c *crowd) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return c.flooded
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
	if c.size > limit {
		c.flooded = true
	}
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
