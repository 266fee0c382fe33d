package redisstore

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/internal/redisrun"
)

// A RateStore is a middleware.RateStore in Redis. It is safe for concurrent use.
type RateStore struct{ runner *redisrun.Runner }

// NewRateStore returns a store for middleware.WithStore. It panics if the client is nil or an option is wrong.
func NewRateStore(client redis.UniversalClient, opts ...Option) *RateStore {
	runner := newRunner("redisstore.NewRateStore", client, opts)
	runner.NoResend = true // or one call could be charged twice
	return &RateStore{runner: runner}
}

// take is the generic cell rate algorithm. The key holds when its allowance will be whole again, in Unix microseconds.
var take = redisrun.NewScript(`
local interval, limit = tonumber(ARGV[1]), tonumber(ARGV[2])
local time = redis.call('TIME')
local now = time[1] * 1e6 + time[2]
local owed = math.max((tonumber(redis.call('GET', KEYS[1])) or now) - now, 0) + interval
if owed > interval * limit then
	return owed - interval * limit
end
redis.call('SET', KEYS[1], string.format('%.0f', now + owed), 'PX', math.ceil(owed / 1000))
return 0
`)

// Take spends one of key's calls and returns 0, or returns how long until it has one.
// It counts time in whole microseconds.
func (s *RateStore) Take(ctx context.Context, key string, limit int, period time.Duration) (time.Duration, error) {
	interval := max((period / time.Duration(limit)).Microseconds(), 1)
	wait, err := s.runner.Run(ctx, take, []string{s.runner.Key("rate", key)}, interval, limit).Int64()
	return time.Duration(wait) * time.Microsecond, err
}
