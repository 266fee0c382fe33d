package router

import (
	"bytes"
	"context"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/expiring"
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
		if c.Store = store; store == nil {
			c.refuse("WithIdempotencyStore was given nil")
		}
	}
}

// WithIdempotencyRetention sets how long a repeat gets the first reply. The default is 24 hours.
func WithIdempotencyRetention(d time.Duration) Option {
	return func(c *config) { c.Retention = positive(c, "WithIdempotencyRetention", d) }
}

// NewMemoryIdempotencyStore returns a store that holds about maxBytes. When full, it
// forgets the oldest records early, and a repeat of one of those runs again.
func NewMemoryIdempotencyStore(maxBytes int) IdempotencyStore {
	return &memoryStore{records: expiring.New[[]byte](maxBytes)}
}

type memoryStore struct {
	mu      sync.Mutex
	records *expiring.Map[[]byte]
}

func (s *memoryStore) Claim(_ context.Context, key string, record []byte, ttl time.Duration) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if current, ok := s.records.Get(key, now); ok {
		return current, nil
	}
	s.records.Set(key, record, cap(record), now, now.Add(ttl))
	return record, nil
}

func (s *memoryStore) Swap(_ context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	current, ok := s.records.Get(key, now)
	switch {
	case !ok:
		return next == nil, nil
	case !bytes.Equal(current, old) && !bytes.Equal(current, next):
		return false, nil
	case next == nil:
		s.records.Delete(key)
	default:
		s.records.Set(key, next, cap(next), now, now.Add(ttl))
	}
	return true, nil
}
