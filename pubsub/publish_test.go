package pubsub_test

import (
	"context"
	"errors"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

// A transaction stands in for one of package postgres, whose own tests use a real database.
type transaction struct {
	broker pubsub.Broker
	queued []func(context.Context, core.Fate)
	ended  bool
}

var errEnded = errors.New("the transaction has ended")

func (tx *transaction) Carries(broker any) bool { return broker == tx.broker }

func (tx *transaction) AfterEnd(f func(context.Context, core.Fate)) error {
	if tx.ended {
		return core.Misuse{Err: errEnded}
	}
	tx.queued = append(tx.queued, f)
	return nil
}

func (tx *transaction) end(fate core.Fate) {
	tx.ended = true
	for _, f := range tx.queued {
		f(context.Background(), fate)
	}
}

// A witness is a memory broker that notes which of its methods saw a transaction.
type witness struct {
	pubsub.Broker
	inTransaction []string
	appendErr     error
}

func newWitness() *witness { return &witness{Broker: pubsub.NewMemoryBroker(1 << 20)} }

func (w *witness) note(ctx context.Context, method string) {
	if core.TransactionOf(ctx) != nil {
		w.inTransaction = append(w.inTransaction, method)
	}
}

func (w *witness) Append(ctx context.Context, log pubsub.Log, id string, events [][]byte) error {
	w.note(ctx, "Append")
	if w.appendErr != nil {
		return w.appendErr
	}
	return w.Broker.Append(ctx, log, id, events)
}

func (w *witness) Head(ctx context.Context, log pubsub.Log) (pubsub.Position, error) {
	w.note(ctx, "Head")
	return w.Broker.Head(ctx, log)
}

func (w *witness) Read(ctx context.Context, log pubsub.Log, at pubsub.Position) ([]pubsub.Entry, bool, error) {
	w.note(ctx, "Read")
	return w.Broker.Read(ctx, log, at)
}

func TestPublishInATransaction(t *testing.T) {
	bubble(t, "another broker gets the events after the commit, as they were", func(t *testing.T) {
		broker := newWitness()
		topic := pubsub.NewTopic[[]int]("t", pubsub.WithBroker(broker))
		p := forward(t, topic, "").expect("mark")
		tx := &transaction{}
		ctx := core.WithTransaction(t.Context(), tx)
		event := []int{1}
		require.NoError(t, topic.Publish(ctx, "k", event))
		event[0] = 2
		require.NoError(t, topic.Publish(ctx, "k", event))
		p.expect()

		tx.end(core.Committed)
		p.expect("[1]", "[2]")
		assert.Empty(t, broker.inTransaction)
		assert.ErrorIs(t, topic.Publish(ctx, "k", event), errEnded)
	})

	bubble(t, "they are dropped unless it is known to have committed", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t")
		p := forward(t, topic, "").expect("mark")
		var log testkit.Log
		for _, fate := range []core.Fate{core.RolledBack, core.InDoubt} {
			assert.Empty(t, log.String())
			tx := &transaction{}
			ctx := core.WithTransaction(zerolog.New(&log).WithContext(t.Context()), tx)
			require.NoError(t, topic.Publish(ctx, "k", 1))
			tx.end(fate)
			p.expect()
		}
		assert.Contains(t, log.String(), "isn't known whether the transaction committed")
	})

	t.Run("a failure after the commit is logged", func(t *testing.T) {
		broker := newWitness()
		broker.appendErr = errors.New("no route")
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker))
		var log testkit.Log
		tx := &transaction{}
		ctx := core.WithTransaction(zerolog.New(&log).WithContext(t.Context()), tx)
		require.NoError(t, topic.Publish(ctx, "k", 1))
		tx.end(core.Committed)
		assert.Contains(t, log.String(), "no route")
	})

	t.Run("its own broker sees it in a publish and a position, but not in a subscriber's reads", func(t *testing.T) {
		broker := newWitness()
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker))
		ctx := core.WithTransaction(t.Context(), &transaction{broker: broker})
		start, err := topic.Position(ctx, "k")
		require.NoError(t, err)
		require.NoError(t, topic.Publish(ctx, "k", 1))
		for event, err := range topic.Events(ctx, "k", start) {
			require.NoError(t, err)
			require.Equal(t, 1, event.Value)
			break
		}
		assert.Equal(t, []string{"Head", "Append"}, broker.inTransaction)
	})
}

func TestOnlyAPublishMarksItsUnavailable(t *testing.T) {
	broker := newFlaky()
	broker.down.Store(true)
	failing := &witness{Broker: broker, appendErr: errors.New("no route")}
	topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(failing))

	err := topic.Publish(t.Context(), "k", 1)
	failure, ok := errors.AsType[*procedure.Error](err)
	require.True(t, ok)
	assert.Equal(t, procedure.Unavailable, failure.Code)
	assert.Equal(t, "The event broker can't be reached", failure.Message)
	assert.ErrorIs(t, err, core.ErrPublish)
	assert.ErrorIs(t, err, failing.appendErr)

	for _, err := range topic.Events(t.Context(), "k", "1-1") {
		assert.ErrorContains(t, err, "UNAVAILABLE")
		assert.NotErrorIs(t, err, core.ErrPublish)
	}
}
