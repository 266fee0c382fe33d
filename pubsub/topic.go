// Package pubsub carries events from mutations to subscriptions, and loses none in silence.
//
// A [Topic] keeps an ordered log for each key, and a subscriber is a position in one. So publishing
// never waits for a subscriber, and a client that reconnects goes on where it was, or is told EVENTS_LOST.
// [Live] and [SharedLive] make a subscription of a query and the keys that it depends on.
//
// Logs live in this process unless a topic is given a [Broker]. Package redisbroker has one for several instances.
package pubsub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/schema"
)

// A Topic is a family of logs of T, one for each key. It is safe for concurrent use, and needs no closing.
//
// Events pass through JSON with every broker, so subscribers see only what JSON carries.
// They share the decoded value, and must not change it.
type Topic[T any] struct{ hub hub }

// An Option changes a [Topic].
type Option func(*config)

type config struct {
	broker    Broker
	retention Retention
}

// WithBroker sets where the logs live. The default is 64 MiB of memory for this topic alone; see [NewMemoryBroker].
func WithBroker(broker Broker) Option {
	return func(c *config) { c.broker = broker }
}

// WithRetention bounds what each key keeps, and so how far a subscriber may fall behind.
// A zero field keeps its default: 10,000 events, 16 MiB and 10 minutes.
func WithRetention(r Retention) Option {
	return func(c *config) { c.retention = r }
}

// NewTopic returns a topic. The name tells it from the others in its broker.
// NewTopic panics if JSON can't carry T, or an option is wrong.
//
// The declarations of package wiretype may follow NewTopic, up to the topic's first event.
func NewTopic[T any](name string, opts ...Option) *Topic[T] {
	c := config{broker: NewMemoryBroker(64 << 20)}
	option.Apply(&c, opts)
	r := &c.retention
	r.Events = cmp.Or(r.Events, 10_000)
	r.Bytes = cmp.Or(r.Bytes, 16<<20)
	r.Age = cmp.Or(r.Age, 10*time.Minute)

	err := schema.Check(reflect.TypeFor[T]())
	if name == "" {
		err = errors.Join(err, errors.New("the name is empty"))
	}
	if c.broker == nil {
		err = errors.Join(err, errors.New("WithBroker was given nil; leave it out to use memory"))
	}
	if r.Events < 0 || r.Bytes < 0 || r.Age < time.Millisecond {
		const mistake = "WithRetention needs positive bounds and an age of 1ms or more, not %+v"
		err = errors.Join(err, fmt.Errorf(mistake, *r))
	}
	if err != nil {
		panic(fmt.Errorf("pubsub: topic %q: %w", name, err))
	}
	lazyCodec := sync.OnceValue(func() *codec { return newCodec(reflect.TypeFor[T]()) })
	return &Topic[T]{hub: hub{config: c, name: name, codec: lazyCodec, feeds: map[string]*feed{}}}
}

// Position returns the end of key's log. A client that subscribes with it gets every later event.
//
// A query that returns it with a snapshot asks for the position first. Then nothing
// falls between the two, though an event may repeat what the snapshot already shows.
// With the broker of package postgres, it reads through the transaction in ctx, if there is one.
func (t *Topic[T]) Position(ctx context.Context, key string) (string, error) {
	head, err := t.hub.broker.Head(ctx, t.hub.log(key))
	if err != nil {
		return "", t.hub.explain(ctx, err)
	}
	return head.String(), nil
}
