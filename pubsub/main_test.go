package pubsub_test

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// bubble runs a test on a fake clock, where synctest.Wait tells that everything has been delivered.
func bubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// A peer stands where the router does, and takes a message only when the test asks for one.
type peer struct {
	t        *testing.T
	messages chan message
	position string // the last one taken
	event    *core.Event
	err      error // what the handler returned
}

type message struct {
	text, position string
	event          *core.Event
}

func streamTo[T any](sender core.Sender, lastEventID string) *procedure.Stream[T] {
	return opaque.New[procedure.Stream[T]](&core.Stream{Sender: sender, LastEventID: lastEventID})
}

func connect[T any](t *testing.T, lastEventID string, handler func(context.Context, *procedure.Stream[T]) error) *peer {
	p := &peer{t: t, messages: make(chan message)}
	go func() {
		p.err = handler(t.Context(), streamTo[T](p, lastEventID))
		code, _, _ := strings.Cut(p.err.Error(), ":")
		_ = p.send(message{text: code})
	}()
	synctest.Wait()
	return p
}

// forward subscribes to the key "k".
func forward[T any](t *testing.T, topic *pubsub.Topic[T], lastEventID string, opts ...pubsub.ForwardOption[T]) *peer {
	return connect(t, lastEventID, func(ctx context.Context, out *procedure.Stream[T]) error {
		return topic.Forward(ctx, "k", out, opts...)
	})
}

func (p *peer) send(m message) error {
	select {
	case p.messages <- m:
		return nil
	case <-p.t.Context().Done():
		return context.Canceled
	}
}

func (p *peer) Send(value any, at string) error { return p.Forward(&core.Event{Value: value}, at) }
func (p *peer) Mark(at string) error            { return p.send(message{"mark", at, nil}) }
func (p *peer) Forward(e *core.Event, at string) error {
	return p.send(message{fmt.Sprint(e.Value), at, e})
}

func (p *peer) AwaitRoom() error   { return nil }
func (p *peer) TakesPatches() bool { return false }
func (p *peer) Patch([]byte) error { panic("the peer takes no patches") }

func (p *peer) Encode(e *core.Event) ([]byte, func(), error) {
	data, err := schema.Marshal(nil, e.Value)
	return data, func() {}, err
}

// take returns up to n messages, without waiting for any that aren't due.
func (p *peer) take(n int) (texts []string) {
	for range n {
		synctest.Wait()
		select {
		case m := <-p.messages:
			texts, p.position, p.event = append(texts, m.text), m.position, m.event
		default:
			return texts
		}
	}
	return texts
}

// expect checks that these messages are due, and no more.
func (p *peer) expect(want ...string) *peer {
	p.t.Helper()
	require.Equal(p.t, want, p.take(len(want)+1))
	return p
}

func publish[T any](t testing.TB, topic *pubsub.Topic[T], events ...T) {
	t.Helper()
	for _, event := range events {
		require.NoError(t, topic.Publish(t.Context(), "k", event))
	}
}

func position[T any](t testing.TB, topic *pubsub.Topic[T], key string) string {
	t.Helper()
	at, err := topic.Position(t.Context(), key)
	require.NoError(t, err)
	return at
}

// A flaky broker is a memory broker that counts its reads, and fails while it is down.
type flaky struct {
	pubsub.Broker
	down      atomic.Bool
	reads     atomic.Int64
	afterHead func()
}

func newFlaky() *flaky { return &flaky{Broker: pubsub.NewMemoryBroker(64 << 20)} }

func (f *flaky) Read(ctx context.Context, log pubsub.Log, after pubsub.Position) ([]pubsub.Entry, bool, error) {
	if f.reads.Add(1); f.down.Load() {
		return nil, false, fmt.Errorf("no route to the broker")
	}
	return f.Broker.Read(ctx, log, after)
}

func (f *flaky) Head(ctx context.Context, log pubsub.Log) (pubsub.Position, error) {
	head, err := f.Broker.Head(ctx, log)
	if hook := f.afterHead; hook != nil {
		f.afterHead = nil
		hook()
	}
	return head, err
}

func keeping(events int) pubsub.Option { return pubsub.WithRetention(pubsub.Retention{Events: events}) }

func logTo(log *testkit.Log) router.Option { return router.WithLogger(zerolog.New(log)) }
