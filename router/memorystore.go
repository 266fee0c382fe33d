package router

import (
	"bytes"
	"context"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/expiring"
	"github.com/treerpc/treerpc/internal/engine"
)

// NewMemoryIdempotencyStore returns a store that holds about maxBytes. When full, it
// forgets the oldest records early, and a repeat of one of those runs again.
//
// Callers without an Identity displace only each other's records. They have
// the room that signed-in callers leave, and never less than an eighth of maxBytes.
func NewMemoryIdempotencyStore(maxBytes int) IdempotencyStore {
	return &memoryStore{
		maxBytes:  maxBytes,
		signedIn:  expiring.New[[]byte](maxBytes),
		anonymous: expiring.New[[]byte](maxBytes),
	}
}

// A memoryStore keeps each key in one of its two maps, since a key is made from its caller's subject.
type memoryStore struct {
	maxBytes int

	mu        sync.Mutex
	signedIn  *expiring.Map[[]byte]
	anonymous *expiring.Map[[]byte]
}

func (s *memoryStore) recordsOf(ctx context.Context) *expiring.Map[[]byte] {
	if engine.IsAnonymous(ctx) {
		return s.anonymous
	}
	return s.signedIn
}

// set stores a record, and gives anonymous callers the room that is left. The lock is held.
func (s *memoryStore) set(records *expiring.Map[[]byte], key string, record []byte, now time.Time, ttl time.Duration) {
	records.Set(key, record, cap(record), now, now.Add(ttl))
	s.signedIn.Resize(s.maxBytes, now) // frees what has expired, even if nobody signs in any more
	s.anonymous.Resize(max(s.maxBytes-s.signedIn.Bytes(), s.maxBytes/8), now)
}

func (s *memoryStore) Claim(ctx context.Context, key string, record []byte, ttl time.Duration) ([]byte, error) {
	records := s.recordsOf(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if current, ok := records.Get(key, now); ok {
		return current, nil
	}
	s.set(records, key, record, now, ttl)
	return record, nil
}

func (s *memoryStore) Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	records := s.recordsOf(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	current, ok := records.Get(key, now)
	switch {
	case !ok:
		return next == nil, nil
	case !bytes.Equal(current, old) && !bytes.Equal(current, next):
		return false, nil
	case next == nil:
		records.Delete(key)
	default:
		s.set(records, key, next, now, ttl)
	}
	return true, nil
}
