package pubsub

import (
	"context"
	"crypto/sha256"
	"reflect"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A Key is one key of one topic, whatever the type of its events. [Topic.Key] makes one.
type Key struct {
	hub  *hub
	name string
}

// Key names one of the topic's keys, for [Live].
func (t *Topic[T]) Key(key string) Key { return Key{&t.hub, key} }

// Live makes a subscription's handler of a query's handler and the keys that its result depends on.
// It sends the result, runs the query again after events on those keys, and sends each result that differs from the last.
//
// Events that come during a run, or while the subscriber is behind, cause one more run in all. So do lost
// events. Publish after the change is committed, so that the run sees it. The query's error ends the subscription.
func Live[C context.Context, I, O any](query func(C, I) (O, error), keys func(C, I) []Key) func(C, I, *procedure.Stream[O]) error {
	if query == nil || keys == nil {
		panic("pubsub.Live needs a query and a function that lists its keys")
	}
	model, _ := schema.Of(reflect.TypeFor[O]()) // the router reports a bad type, with the procedure's path
	return func(ctx C, in I, out *procedure.Stream[O]) error {
		wake := make(chan struct{}, 1)
		var cursors []*cursor
		for _, key := range keys(ctx, in) {
			c := key.hub.open(key.name, wake)
			defer c.close()
			cursors = append(cursors, c)
		}

		var sent [sha256.Size]byte
		for {
			if err := attach(ctx, cursors); err != nil {
				return err
			}
			result, err := query(ctx, in)
			if err != nil {
				return err
			}
			event := &core.Event{Value: result}
			data, err := event.Encoded(core.JSON, model)
			if err != nil {
				return err
			}
			if sum := sha256.Sum256(data); sum != sent {
				if err := opaque.Open(out).Forward(event, ""); err != nil {
					return err
				}
				sent = sum
			}
			select {
			case <-wake:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
}

// attach makes sure that every feed is following its log, so that any later event wakes the cursors.
func attach(ctx context.Context, cursors []*cursor) error {
	for _, c := range cursors {
		if c.feed.end() == nil {
			if err := c.seek(ctx, ""); err != nil {
				return err
			}
			c.feed.join(c, true)
		}
	}
	return nil
}
