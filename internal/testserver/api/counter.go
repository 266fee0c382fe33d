package api

import (
	"context"
	"sync"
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
	mu     sync.Mutex
	values map[string]int
}

func (c *counters) add(ctx context.Context, in AddToCounter) (Counter, error) {
	if err := sleep(ctx, in.DelayMs); err != nil {
		return Counter{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.values == nil {
		c.values = map[string]int{}
	}
	c.values[in.Key] += in.By
	return Counter{c.values[in.Key]}, nil
}

func (c *counters) get(_ context.Context, in CounterKey) (Counter, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return Counter{c.values[in.Key]}, nil
}
