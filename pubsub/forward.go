package pubsub

import (
	"cmp"
	"context"
	"iter"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/procedure"
)

// A ForwardOption changes one [Topic.Forward].
type ForwardOption[T any] func(*forwarding[T])

type forwarding[T any] struct {
	keep  func(T) bool
	start string
}

// WithFilter forwards only the events that keep accepts. The subscriber's
// position still moves past the others. By default every event is forwarded.
func WithFilter[T any](keep func(T) bool) ForwardOption[T] {
	return func(f *forwarding[T]) { f.keep = keep }
}

// WithStart starts a subscriber that isn't resuming at a position, such as one from
// [Topic.Position] that came in the input. The default, also for "", is the end of the log.
func WithStart[T any](position string) ForwardOption[T] {
	return func(f *forwarding[T]) { f.start = position }
}

// Forward sends key's events to a subscriber, each once and in order, until the subscription ends. It starts after
// the stream's last event id, or else at the end of the log, and first tells the subscriber that position.
//
// It always returns an error, which the handler should return: [procedure.EventsLost] if the subscriber's position is
// no longer in the log, and [procedure.Unavailable] if the broker fails. A subscriber that is up to date waits out
// 30 seconds of failure.
func (t *Topic[T]) Forward(ctx context.Context, key string, out *procedure.Stream[T], opts ...ForwardOption[T]) error {
	var f forwarding[T]
	option.Apply(&f, opts)
	stream := opaque.Open(out)
	c := t.hub.open(ctx, key, make(chan struct{}, 1))
	defer c.close()
	c.awaitRoom = stream.AwaitRoom
	if err := c.seek(ctx, cmp.Or(stream.LastEventID, f.start)); err != nil {
		return err
	}
	if err := stream.Mark(c.at.String()); err != nil {
		return err
	}

	// A mark follows the events that the filter drops: when there are no
	// more, or before the subscriber's position gets too old to resume from.
	maxSkipped := min(t.hub.retention.Events/4, 256)
	skipped := 0
	for {
		e, err := c.next(ctx)
		if err != nil {
			return err
		}
		switch {
		case e == nil && skipped == 0:
			err = c.wait(ctx)
		case e != nil && (f.keep == nil || f.keep(valueOf[T](e))):
			skipped = 0
			err = stream.Forward(&e.Event, e.id)
		case e != nil && skipped < maxSkipped:
			skipped++
		default:
			skipped = 0
			err = stream.Mark(c.at.String())
		}
		if err != nil {
			return err
		}
	}
}

// An Event is a published value with its position.
type Event[T any] struct {
	Value    T
	Position string
}

// Events yields key's events after a position, for code that isn't a subscription, or one that sends
// another type. With "" it starts at the end of the log as it is when the loop begins.
//
// The last element is an error: that of ctx, or one of those that [Topic.Forward] returns.
func (t *Topic[T]) Events(ctx context.Context, key, after string) iter.Seq2[Event[T], error] {
	return func(yield func(Event[T], error) bool) {
		c := t.hub.open(ctx, key, make(chan struct{}, 1))
		defer c.close()
		err := c.seek(ctx, after)
		for err == nil {
			var e *event
			e, err = c.await(ctx)
			if err != nil {
				break
			}
			if !yield(Event[T]{Value: valueOf[T](e), Position: e.id}, nil) {
				return
			}
		}
		yield(Event[T]{}, err)
	}
}
