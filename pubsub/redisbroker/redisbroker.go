// Package redisbroker keeps topics in Redis Streams, so that several instances share their events and positions.
//
// It needs Redis 7.0 or later: a single server, Sentinel or Cluster. Each step is one script, and so atomic,
// and goes by Redis's clock. Pub/Sub only says when to read, so a message that it drops delays an event and loses none.
package redisbroker

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/base/redisrun"
	"github.com/treerpc/treerpc/pubsub"
)

// An Option changes a broker.
type Option func(*config)

type config struct {
	redisrun.Config
	sweep time.Duration
}

// WithPrefix sets what the broker's keys and channels start with, so that
// applications can share a Redis. The default is "treerpc". It must have no braces.
func WithPrefix(prefix string) Option {
	return func(c *config) { c.Prefix = prefix }
}

// WithTimeout sets how long a publish or read waits for Redis, whatever the client's own timeouts. The default is 3 seconds.
func WithTimeout(d time.Duration) Option {
	return func(c *config) { c.Timeout = d }
}

// WithSweep sets how often the broker checks each key that has subscribers, at one small script a key.
// That is how soon they learn of a wiped log, or of an event whose announcement was lost. The default is 2 seconds.
func WithSweep(interval time.Duration) Option {
	return func(c *config) { c.sweep = interval }
}

// New returns a broker for [pubsub.WithBroker], which any number of topics may share. It panics if the client is nil or
// a Ring, or an option is wrong.
//
// The broker uses up to three connections to each server, and one more while it has subscribers.
// Without any it has no goroutine, so it needs no closing. The client is its owner's to close.
func New(client redis.UniversalClient, opts ...Option) pubsub.Broker {
	c := config{redisrun.Config{Prefix: redisrun.DefaultPrefix, Timeout: 3 * time.Second}, 2 * time.Second}
	option.Apply(&c, opts)
	if _, ok := client.(*redis.Ring); ok {
		panic("redisbroker.New: a Ring's servers don't share Pub/Sub; use a Client or a ClusterClient")
	}
	if c.sweep <= 0 {
		panic("redisbroker.New: WithSweep needs a positive duration, not " + c.sweep.String())
	}
	return &broker{config: c, client: client, runner: redisrun.New("redisbroker.New", client, c.Config)}
}

type broker struct {
	config
	client redis.UniversalClient
	runner *redisrun.Runner

	mu      sync.Mutex
	watcher *watcher // nil while no log is watched
}

// resendWindow is how long after its time limit a copy of an append could still reach Redis.
const resendWindow = 30 * time.Second

func (b *broker) Append(ctx context.Context, log pubsub.Log, id string, events [][]byte) error {
	name, nonce := b.name(log), rand.Text()
	idKey, idTTL := name+":try:"+nonce, b.Timeout+resendWindow
	if id != "" {
		idKey, idTTL = name+":id:"+escape(id), log.Retention.Age
	}
	args := append(b.args("append", log), nonce, name, redisrun.Millis(idTTL))
	for _, data := range events {
		args = append(args, data)
	}
	return b.runner.Run(ctx, script, append(keysOf(name), idKey), args...).Err()
}

func (b *broker) Head(ctx context.Context, log pubsub.Log) (pubsub.Position, error) {
	reply, err := b.look(ctx, "head", log, rand.Text())
	if err != nil {
		return pubsub.Position{}, err
	}
	return parseHead(reply[0])
}

func (b *broker) Read(ctx context.Context, log pubsub.Log, after pubsub.Position) ([]pubsub.Entry, bool, error) {
	reply, err := b.look(ctx, "read", log, after.Seq)
	if err != nil {
		return nil, false, err
	}
	return parsePage(reply, after)
}

// look runs an operation whose reply a subscriber will build on.
func (b *broker) look(ctx context.Context, operation string, log pubsub.Log, arg any) ([]string, error) {
	name := b.name(log)
	reply, err := b.runner.Run(ctx, script, keysOf(name), append(b.args(operation, log), arg)...).StringSlice()
	if err == nil {
		b.saw(name, reply[0])
	}
	return reply, err
}
