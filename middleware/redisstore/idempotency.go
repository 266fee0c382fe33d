package redisstore

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/internal/redisrun"
)

// An IdempotencyStore is a router.IdempotencyStore in Redis. It is safe for concurrent use.
type IdempotencyStore struct{ runner *redisrun.Runner }

// NewIdempotencyStore returns a store for router.WithIdempotencyStore.
// It panics if the client is nil or an option is wrong.
func NewIdempotencyStore(client redis.UniversalClient, opts ...Option) *IdempotencyStore {
	return &IdempotencyStore{runner: newRunner("redisstore.NewIdempotencyStore", client, opts)}
}

var claim = redisrun.NewScript(`return redis.call('SET', KEYS[1], ARGV[1], 'NX', 'GET', 'PX', ARGV[2]) or ARGV[1]`)

// Claim stores record for ttl, unless key already has one. It returns the record that key has afterwards.
func (s *IdempotencyStore) Claim(ctx context.Context, key string, record []byte, ttl time.Duration) ([]byte, error) {
	stored, err := s.runner.Run(ctx, claim, s.keys(key), record, redisrun.Millis(ttl)).Text()
	if err != nil {
		return nil, err
	}
	return []byte(stored), nil
}

var swap = redisrun.NewScript(`
local old, new, ttl = ARGV[1], ARGV[2], ARGV[3]
local current = redis.call('GET', KEYS[1])
if not current then
	return new and 0 or 1
elseif current ~= old and current ~= new then
	return 0
elseif new then
	redis.call('SET', KEYS[1], new, 'PX', ttl)
else
	redis.call('DEL', KEYS[1])
end
return 1
`)

// Swap replaces key's record with next, for ttl, if that record is old or next. A nil
// next deletes it. Swap reports whether key has next afterwards, or nothing for a nil next.
func (s *IdempotencyStore) Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error) {
	args := []any{old}
	if next != nil {
		args = append(args, next, redisrun.Millis(ttl))
	}
	return s.runner.Run(ctx, swap, s.keys(key), args...).Bool()
}

func (s *IdempotencyStore) keys(key string) []string {
	return []string{s.runner.Key("idempotency", key)}
}
