// Package pubsub carries events from mutations to subscriptions, and loses none in silence.
//
// A [Topic] keeps an ordered log for each key, and a subscriber is a position in one. So publishing
// never waits for a subscriber, and a client that reconnects goes on where it was, or is told EVENTS_LOST.
// [Live] makes a subscription of a query and the keys that it depends on.
//
// Logs live in this process unless a topic is given a [Broker]. Package redisbroker has one for several instances.
package pubsub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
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
func NewTopic[T any](name string, opts ...Option) *Topic[T] {
	c := config{broker: NewMemoryBroker(64 << 20)}
	option.Apply(&c, opts)
	r := &c.retention
	r.Events, r.Bytes, r.Age = cmp.Or(r.Events, 10_000), cmp.Or(r.Bytes, 16<<20), cmp.Or(r.Age, 10*time.Minute)

	model, err := schema.Of(reflect.TypeFor[T]())
	if name == "" {
		err = errors.Join(err, errors.New("the name is empty"))
	}
	if c.broker == nil {
		err = errors.Join(err, errors.New("WithBroker was given nil; leave it out to use memory"))
	}
	if r.Events < 0 || r.Bytes < 0 || r.Age < time.Millisecond {
		err = errors.Join(err, fmt.Errorf("WithRetention needs positive bounds and an age of 1ms or more, not %+v", *r))
	}
	if err != nil {
		panic(fmt.Errorf("pubsub: topic %q: %w", name, err))
	}
	return &Topic[T]{hub{config: c, name: name, model: model, feeds: map[string]*feed{}}}
}

// Publish adds events to key's log, together and in order. It doesn't wait for subscribers, and doesn't keep the events.
// It goes on if ctx ends, since a change that was made must be announced even if its caller has hung up.
//
// If the broker fails, the error is [procedure.Unavailable], and the events may or may not have been
// published; to try again safely, use [Topic.PublishOnce]. More than a key keeps is [procedure.PayloadTooLarge].
func (t *Topic[T]) Publish(ctx context.Context, key string, events ...T) error {
	return t.PublishOnce(ctx, key, "", events...)
}

// PublishOnce is [Topic.Publish], but does nothing if this id was published
// on this key within the retention's age. The empty id is never a repeat.
func (t *Topic[T]) PublishOnce(ctx context.Context, key, id string, events ...T) error {
	if len(events) == 0 {
		return nil
	}
	h := &t.hub
	encoded, size := make([][]byte, len(events)), 0
	for i, event := range events {
		data, err := core.JSON.Encode(nil, h.model, event)
		if err != nil {
			return fmt.Errorf("pubsub: topic %q: can't encode an event: %w", h.name, err)
		}
		encoded[i], size = data, size+len(data)
	}
	if r := h.retention; len(events) > r.Events || size > r.Bytes {
		return procedure.Errorf(procedure.PayloadTooLarge, "Too much to publish at once: the limit is %d events and %d bytes", r.Events, r.Bytes)
	}
	ctx = context.WithoutCancel(ctx)
	return h.explain(ctx, h.broker.Append(ctx, h.log(key), id, encoded))
}

// Position returns the end of key's log. A client that subscribes with it gets every later event.
//
// A query that returns it with a snapshot asks for the position first. Then nothing
// falls between the two, though an event may repeat what the snapshot already shows.
func (t *Topic[T]) Position(ctx context.Context, key string) (string, error) {
	head, err := t.hub.broker.Head(ctx, t.hub.log(key))
	if err != nil {
		return "", t.hub.explain(ctx, err)
	}
	return head.String(), nil
}

var errEventsLost = procedure.Errorf(procedure.EventsLost, "The events after this position are gone; load the current state and subscribe afresh")

// explain turns a broker's error into one for callers.
func (h *hub) explain(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, ErrLost):
		return errEventsLost
	default:
		return procedure.Errorf(procedure.Unavailable, "The event broker can't be reached: %w", fmt.Errorf("topic %q: %w", h.name, err))
	}
}
