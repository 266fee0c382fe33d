package pubsub_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/pubsub"
)

func TestForward(t *testing.T) {
	bubble(t, "the position comes first, then only later events of the key", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t")
		publish(t, topic, 1)
		p := forward(t, topic, "").expect("mark")
		assert.Equal(t, position(t, topic, "k"), p.position)
		require.NoError(t, topic.Publish(t.Context(), "other", 9))
		publish(t, topic, 2, 3)
		assert.Equal(t, position(t, topic, "k"), p.expect("2", "3").position)
	})

	bubble(t, "a resume gets what it missed, then what is new", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t")
		start := position(t, topic, "k")
		publish(t, topic, 1, 2)
		p := forward(t, topic, start)
		p.take(1)
		assert.Equal(t, start, p.position)
		p.expect("1", "2")
		publish(t, topic, 3)
		p.expect("3")
	})

	bubble(t, "a last event id outranks WithStart", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t")
		start := pubsub.WithStart[int](position(t, topic, "k"))
		publish(t, topic, 1)
		p := forward(t, topic, "", start).expect("mark", "1")
		forward(t, topic, p.position, start).expect("mark")
	})

	bubble(t, "a position that isn't in the log is lost", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t", keeping(2))
		trimmed := position(t, topic, "k")
		publish(t, topic, 1, 2, 3)
		for _, at := range []string{trimmed, "junk", "3-0", position(t, topic, "other")} {
			forward(t, topic, at).expect("EVENTS_LOST")
		}
	})

	bubble(t, "a slow subscriber holds nobody up, and falls off the end", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t", keeping(2))
		slow, quick := forward(t, topic, "").expect("mark"), forward(t, topic, "").expect("mark")
		for range 4 {
			publish(t, topic, 1)
			quick.expect("1")
		}
		slow.expect("1", "EVENTS_LOST")
	})

	bubble(t, "a filter moves the position past what it drops", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t")
		p := forward(t, topic, "", pubsub.WithFilter(func(n int) bool { return n%2 == 0 })).expect("mark")
		require.NoError(t, topic.Publish(t.Context(), "k", 1, 2, 3, 5))
		assert.Equal(t, position(t, topic, "k"), p.expect("2", "mark").position)
		for range 1000 {
			publish(t, topic, 1)
		}
		assert.GreaterOrEqual(t, len(p.take(1000)), 4, "a long run is marked on the way")
	})

	bubble(t, "subscribers share one read and one event", func(t *testing.T) {
		broker := newFlaky()
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker))
		a, b := forward(t, topic, "").expect("mark"), forward(t, topic, position(t, topic, "k")).expect("mark")
		broker.reads.Store(0)
		publish(t, topic, 1)
		assert.Same(t, a.expect("1").event, b.expect("1").event)
		assert.EqualValues(t, 1, broker.reads.Load())
	})

	bubble(t, "an event between two subscribers' starts reaches the first", func(t *testing.T) {
		broker := newFlaky()
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker))
		proceed := make(chan struct{})
		broker.afterHead = func() { <-proceed }
		first := forward(t, topic, "")
		publish(t, topic, 1)
		second := forward(t, topic, "").expect("mark")
		close(proceed)
		first.expect("mark", "1")
		second.expect()
	})

	bubble(t, "an event of another type ends the subscription", func(t *testing.T) {
		shared := pubsub.WithBroker(newFlaky())
		p := forward(t, pubsub.NewTopic[int]("t", shared), "").expect("mark")
		publish[any](t, pubsub.NewTopic[any]("t", shared), 1, "two", 3)
		assert.ErrorContains(t, p.expect("1", "pubsub").err, "doesn't fit int")
	})

	bubble(t, "a panic in decoding ends the subscription", func(t *testing.T) {
		topic := pubsub.NewTopic[fuse]("t")
		p := forward(t, topic, "").expect("mark")
		publish(t, topic, fuse{})
		assert.ErrorContains(t, p.expect("pubsub").err, "blown")
	})

	bubble(t, "a short outage is waited out, and a long one reported", func(t *testing.T) {
		broker := newFlaky()
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker))
		p := forward(t, topic, "").expect("mark")
		broker.down.Store(true)
		publish(t, topic, 1)
		forward(t, topic, p.position).expect("UNAVAILABLE")
		time.Sleep(29 * time.Second)
		broker.down.Store(false)
		time.Sleep(time.Second)
		p.expect("1")

		broker.down.Store(true)
		publish(t, topic, 2)
		time.Sleep(32 * time.Second)
		assert.ErrorContains(t, p.expect("UNAVAILABLE").err, "no route to the broker")
	})

	bubble(t, "stalled subscribers keep no backlog in memory", func(t *testing.T) {
		topic := pubsub.NewTopic[string]("t", pubsub.WithRetention(pubsub.Retention{Bytes: 1 << 20}))
		before, event := testkit.Heap(), strings.Repeat("x", 100_000)
		for range 10 {
			forward(t, topic, "").expect("mark")
			for range 20 {
				publish(t, topic, event)
				synctest.Wait()
			}
		}
		assert.Less(t, testkit.Heap()-before, 12<<20, "20 MB were published")
	})
}

type fuse struct{}

func (fuse) MarshalText() ([]byte, error) { return nil, nil }
func (*fuse) UnmarshalText([]byte) error  { panic("blown") }

// Subscribers come and go at random, on real threads, while large events push others out of the shared chain.
func TestResumingSubscribersMissNothing(t *testing.T) {
	type numbered struct {
		N   int
		Pad string
	}
	const total = 3000
	topic := pubsub.NewTopic[numbered]("t", pubsub.WithRetention(pubsub.Retention{Bytes: 32 << 20}))
	ctx, cancel := context.WithTimeout(t.Context(), 3*testkit.Patience)
	defer cancel()
	start := position(t, topic, "k")
	var wg sync.WaitGroup
	for seed := range uint64(6) {
		wg.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for at, next := start, 0; next < total; {
				for event, err := range topic.Events(ctx, "k", at) {
					if !assert.NoError(t, err) || !assert.Equal(t, next, event.Value.N) {
						return
					}
					if at, next = event.Position, next+1; next == total || random.IntN(100) == 0 {
						break
					}
				}
			}
		})
	}
	for n := range total {
		event := numbered{N: n}
		if n == total/2 {
			event.Pad = strings.Repeat("x", 6<<20)
		}
		publish(t, topic, event)
		runtime.Gosched()
	}
	wg.Wait()
}
