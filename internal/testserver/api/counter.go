package api

import (
	"context"
	"sync"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

// AddToCounter changes a counter.
type AddToCounter struct {
	Key     string `json:"key"`
	By      int    `json:"by"`
	DelayMs int    `json:"delayMs,omitempty"`
}

// CounterKey names a counter.
type CounterKey struct {
	Key string `json:"key"`
}

// Counter is a counter's value.
type Counter struct {
	Value int `json:"value"`
}

// counters live in this process, even with Redis, so that a test can see where a mutation ran.
type counters struct {
	changes *pubsub.Topic[procedure.None]

	mu     sync.Mutex
	values map[string]int
}

func (c *counters) add(ctx context.Context, in AddToCounter) (Counter, error) {
	if err := sleep(ctx, in.DelayMs); err != nil {
		return Counter{}, err
	}
	value := c.change(in)
	// The counter has changed, so the call has succeeded whether or not subscribers hear of it.
	if err := c.changes.Publish(ctx, in.Key, procedure.None{}); err != nil {
		zerolog.Ctx(ctx).Warn().Err(err).Msg("change not announced")
	}
	return Counter{Value: value}, nil
}

func (c *counters) change(in AddToCounter) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.values == nil {
		c.values = map[string]int{}
	}
	c.values[in.Key] += in.By
	return c.values[in.Key]
}

func (c *counters) keys(_ context.Context, in CounterKey) []pubsub.Key {
	return []pubsub.Key{c.changes.Key(in.Key)}
}

func (c *counters) get(_ context.Context, in CounterKey) (Counter, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return Counter{Value: c.values[in.Key]}, nil
}
