// Package redisstore keeps rate limits and idempotency records in Redis 7.0 or later, for several instances to share.
//
// Each step is one script, and so atomic, and goes by Redis's clock. Every key expires. The stores work with a single
// server, Sentinel or Cluster, use up to three connections to each server, and leave the client for its owner to close.
package redisstore

import (
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/redisrun"
)

// An Option changes a store.
type Option func(*config)

type config struct{ redisrun.Config }

// WithPrefix sets what the store's keys start with, so that applications
// can share a Redis. The default is "treerpc". It must have no braces.
func WithPrefix(prefix string) Option {
	return func(c *config) { c.Prefix = prefix }
}

// WithTimeout sets how long a step waits for a Redis that doesn't answer, whatever the client's own timeouts.
// The default is 1 second. Behind others that Redis is answering, a step may wait ten times as long.
func WithTimeout(d time.Duration) Option {
	return func(c *config) { c.Timeout = d }
}

func newRunner(caller string, client redis.UniversalClient, opts []Option) *redisrun.Runner {
	c := config{Config: redisrun.Config{Prefix: redisrun.DefaultPrefix, Timeout: time.Second}}
	option.Apply(&c, opts)
	return redisrun.New(caller, client, c.Config)
}
