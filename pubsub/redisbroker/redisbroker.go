// Package redisbroker keeps topics in Redis Streams, so that several instances share their events and positions.
//
// It needs Redis 7.0 or later: a single server, Sentinel or Cluster. Each step is one script, and so atomic, and goes
// by Redis's clock. Pub/Sub brings new events to the instances, but each must prove that it follows the last,
// and the stream has them all. So a message that Pub/Sub drops delays an event and loses none.
package redisbroker

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/base/sampled"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/redisrun"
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

// WithTimeout sets how long a publish or read waits for a Redis that doesn't answer, whatever the client's own
// timeouts. The default is 3 seconds. Behind others that Redis is answering, one may wait ten times as long.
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
// The broker uses up to seven connections to each server, and one more while it has subscribers.
// Without any it has no goroutine, so it needs no closing. The client is its owner's to close.
func New(client redis.UniversalClient, opts ...Option) pubsub.Broker {
	c := config{
		Config: redisrun.Config{Prefix: redisrun.DefaultPrefix, Timeout: 3 * time.Second},
		sweep:  2 * time.Second,
	}
	option.Apply(&c, opts)
	if _, ok := client.(*redis.Ring); ok {
		panic("redisbroker.New: a Ring's servers don't share Pub/Sub; use a Client or a ClusterClient")
	}
	if c.sweep <= 0 {
		panic("redisbroker.New: WithSweep needs a positive duration, not " + c.sweep.String())
	}
	lane := func(workers, batch int) *redisrun.Runner {
		settings := c.Config
		settings.Workers = workers
		settings.Batch = batch
		return redisrun.New("redisbroker.New", client, settings)
	}
	return &broker{config: c, client: client, writes: lane(3, 128), looks: lane(2, 128), pages: lane(2, 8)}
}

type broker struct {
	config
	client redis.UniversalClient

	// Each kind of work has connections of its own, so none queues behind another. Redis runs a pipeline's scripts
	// before it turns to another connection, so those of pages are short: a page takes as long as a hundred publishes.
	writes *redisrun.Runner // publishes
	looks  *redisrun.Runner // heads, sweeps, and reads of a few entries
	pages  *redisrun.Runner // reads of a backlog

	noChannels sampled.Warning

	mu      sync.Mutex // also guards the watcher's maps, and their watches
	watcher *watcher   // nil while no log is watched
}

// resendWindow is how long after its time limit a copy of an append could still reach Redis.
const resendWindow = 30 * time.Second

func (b *broker) Append(ctx context.Context, log pubsub.Log, id string, events [][]byte) error {
	name := b.name(log)
	nonce := rand.Text()
	idKey := name + ":try:" + nonce
	idTTL := b.Timeout + resendWindow
	if id != "" {
		idKey = name + ":id:" + escape(id)
		idTTL = log.Retention.Age
	}
	args := append(b.args("append", log), nonce, name, redisrun.Millis(idTTL))
	for _, data := range events {
		args = append(args, data)
	}
	reply, err := b.writes.Run(ctx, script, append(keysOf(name), idKey), args...).StringSlice()
	if len(reply) > 1 {
		b.warnOfChannels(core.LoggerOf(ctx), reply[1])
	}
	return err
}

// warnOfChannels logs that Redis has refused the use of a log's channel.
func (b *broker) warnOfChannels(logger *zerolog.Logger, refusal string) {
	b.noChannels.Warn(logger).
		Str(zerolog.ErrorFieldName, refusal).
		Stringer("sweep", b.sweep).
		Msgf("Redis refuses the broker's channels, so events wait for the next sweep; "+
			"give its user the rights &%s:* +publish +subscribe +unsubscribe", b.Prefix)
}

func (b *broker) Head(ctx context.Context, log pubsub.Log) (pubsub.Position, error) {
	reply, err := b.look(ctx, b.looks, "head", log, rand.Text())
	if err != nil {
		return pubsub.Position{}, err
	}
	return parseHead(reply[0])
}

func (b *broker) Read(ctx context.Context, log pubsub.Log, after pubsub.Position) ([]pubsub.Entry, bool, error) {
	reply, err := b.look(ctx, b.looks, "tail", log, after.Seq)
	if err == nil && len(reply) == 2 && reply[1] == "far" {
		reply, err = b.look(ctx, b.pages, "read", log, after.Seq)
	}
	if err != nil {
		return nil, false, err
	}
	return parsePage(reply, after)
}

// look runs an operation whose reply a subscriber will build on.
func (b *broker) look(
	ctx context.Context, lane *redisrun.Runner, operation string, log pubsub.Log, arg any,
) ([]string, error) {
	name := b.name(log)
	reply, err := lane.Run(ctx, script, keysOf(name), append(b.args(operation, log), arg)...).StringSlice()
	if err != nil {
		return nil, err
	}
	b.saw(name, reply[0])
	return reply, nil
}
