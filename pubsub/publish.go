package pubsub

import (
	"context"
	"errors"
	"fmt"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// Publish adds events to key's log, together and in order. It doesn't wait for subscribers, and doesn't keep the
// events. It goes on if ctx ends, since a change that was made must be announced even if its caller has hung up.
//
// If the broker fails, the error is [procedure.Unavailable], and the events may or may not have been published;
// to try again safely, use [Topic.PublishOnce]. More than a key keeps is [procedure.PayloadTooLarge].
// An event that subscribers couldn't decode, as for an interface that is no declared union, is refused too.
//
// If ctx carries a transaction of package postgres, nobody sees the events unless that commits. With the same
// database's broker they are part of the commit. With any other broker they are published just after it, so a
// crash can lose them, and the broker's failure is logged instead of returned.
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
	encoded := make([][]byte, len(events))
	size := 0
	for i, event := range events {
		data, err := h.codec().encode(event)
		if err != nil {
			return fmt.Errorf("pubsub: topic %q: can't encode an event: %w", h.name, err)
		}
		encoded[i] = data
		size += len(data)
	}
	if len(events) > h.retention.Events || size > h.retention.Bytes {
		return procedure.Errorf(procedure.PayloadTooLarge,
			"Too much to publish at once: the limit is %d events and %d bytes", h.retention.Events, h.retention.Bytes)
	}
	return h.append(context.WithoutCancel(ctx), key, id, encoded)
}

// append hands encoded events to the broker, or keeps them back if ctx holds a transaction that isn't the broker's.
func (h *hub) append(ctx context.Context, key, id string, events [][]byte) error {
	tx := core.TransactionOf(ctx)
	if tx != nil && !tx.Carries(h.broker) {
		return h.appendAfterCommit(ctx, tx, key, id, events)
	}
	err := h.broker.Append(ctx, h.log(key), id, events)
	if err != nil {
		return h.explain(ctx, fmt.Errorf("%w: %w", core.ErrPublish, err))
	}
	return nil
}

// appendAfterCommit appends events once tx has committed. By then the publisher
// has gone on, so a failure can only be logged.
func (h *hub) appendAfterCommit(ctx context.Context, tx core.Transaction, key, id string, events [][]byte) error {
	err := tx.AfterEnd(func(outer context.Context, fate core.Fate) {
		var err error
		switch fate {
		case core.RolledBack:
		case core.InDoubt:
			err = errInDoubt
		case core.Committed:
			// The outer context may hold a transaction on another database, which the events then wait for.
			err = h.append(core.Outside(ctx, outer), key, id, events)
		}
		if err != nil {
			core.LoggerOf(ctx).Error().Err(err).Str("topic", h.name).Int("events", len(events)).
				Msg("the events of a transaction may be lost")
		}
	})
	return h.explain(ctx, err)
}

var errInDoubt = errors.New("it isn't known whether the transaction committed, so they weren't published")
