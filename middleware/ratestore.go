package middleware

import (
	"context"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/expiring"
)

// A RateStore keeps the allowances of rate limits. It is safe for concurrent use.
type RateStore interface {
	// Take spends one of key's calls, atomically, and returns 0. If none is left it spends nothing, and
	// returns how long until one is. A key starts with limit calls, and earns one back each period/limit.
	Take(ctx context.Context, key string, limit int, period time.Duration) (wait time.Duration, err error)
}

// NewMemoryRateStore returns a store that holds about maxBytes, at some 250 bytes a key. A key is freed
// once its allowance is whole again. When full, the store forgets the key that was seen
// longest ago, which then starts afresh.
func NewMemoryRateStore(maxBytes int) RateStore {
	return &memoryRateStore{wholeAt: expiring.New[time.Time](maxBytes)}
}

// memoryRateStore is the generic cell rate algorithm: it keeps only when each allowance will be whole again.
type memoryRateStore struct {
	mu      sync.Mutex
	wholeAt *expiring.Map[time.Time]
}

func (s *memoryRateStore) Take(_ context.Context, key string, limit int, period time.Duration) (time.Duration, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	wholeAt, ok := s.wholeAt.Get(key, now)
	if !ok {
		wholeAt = now
	}
	after := wholeAt.Add(period / time.Duration(limit))
	wait := max(after.Sub(now)-period, 0)
	if wait == 0 {
		wholeAt = after
	}
	// A refused caller stays recent too, so that a flood of keys doesn't free it.
	s.wholeAt.Set(key, wholeAt, 0, now, wholeAt)
	return wait, nil
}
