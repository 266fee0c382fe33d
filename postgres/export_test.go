package postgres

import "time"

// WithLease sets how long a silent transaction keeps its idempotency key.
func WithLease(d time.Duration) Option { return func(c *config) { c.lease = d } }

// WithStall sets how long a statement waits for a savepoint in which nothing happens.
func WithStall(d time.Duration) Option { return func(c *config) { c.stall = d } }
