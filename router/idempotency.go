package router

import (
	"context"
	"time"
)

// An IdempotencyStore keeps the records of idempotent mutations. Records are opaque
// to it, and are never changed once passed in or out. Each method is atomic, safe for
// concurrent use, and safe to repeat after a lost reply.
type IdempotencyStore interface {
	// Claim stores record for ttl, unless key already has one. It returns the record that key has afterwards.
	Claim(ctx context.Context, key string, record []byte, ttl time.Duration) ([]byte, error)

	// Swap replaces key's record with next, for ttl, if that record is old or next. A nil
	// next deletes it. Swap reports whether key has next afterwards, or nothing for a nil next.
	Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error)
}

// WithIdempotencyStore sets where idempotent mutations keep their records. The default
// is 64 MiB of this process's memory, so several instances need a shared one.
// While the store fails, calls with an Idempotency-Key are UNAVAILABLE.
func WithIdempotencyStore(store IdempotencyStore) Option {
	return func(c *config) {
		c.Store = store
		if store == nil {
			c.refuse("WithIdempotencyStore was given nil")
		}
	}
}

// WithIdempotencyRetention sets how long a repeat gets the first reply. The default is 24 hours.
func WithIdempotencyRetention(d time.Duration) Option {
	return func(c *config) { c.Retention = positive(c, "WithIdempotencyRetention", d) }
}
