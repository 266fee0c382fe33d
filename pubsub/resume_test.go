package pubsub_test

import (
	"context"
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

// A distant broker takes 10 ms for a read.
type distant struct{ *flaky }

func (d distant) Read(ctx context.Context, log pubsub.Log, after pubsub.Position) ([]pubsub.Entry, bool, error) {
	time.Sleep(10 * time.Millisecond)
	return d.flaky.Read(ctx, log, after)
}

// fill publishes the numbers below n, and returns the position before each.
func fill(t *testing.T, topic *pubsub.Topic[int], n int) (positions []string) {
	for i := range n {
		positions = append(positions, position(t, topic, "k"))
		publish(t, topic, i)
	}
	return positions
}

// catchesUp reports whether a subscriber gets exactly the numbers from first up to end.
func catchesUp(ctx context.Context, topic *pubsub.Topic[int], after string, first, end int) bool {
	for event, err := range topic.Events(ctx, "k", after) {
		if err != nil || event.Value != first {
			return false
		}
		first++
		if first == end {
			break
		}
	}
	return true
}

func TestResuming(t *testing.T) {
	bubble(t, "what the instance holds costs no read", func(t *testing.T) {
		broker := newFlaky()
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker))
		forward(t, topic, "").expect("mark")
		positions := fill(t, topic, 300)
		synctest.Wait()
		broker.reads.Store(0)
		for i, after := range positions {
			require.True(t, catchesUp(t.Context(), topic, after, i, len(positions)))
		}
		assert.Zero(t, broker.reads.Load())
	})

	retentions := map[string]pubsub.Retention{"count": {Events: 2}, "bytes": {Bytes: 2}, "age": {Age: 5 * time.Second}}
	for name, retention := range retentions {
		bubble(t, "the instance holds no more than the retention's "+name, func(t *testing.T) {
			topic := pubsub.NewTopic[int]("t", pubsub.WithRetention(retention))
			present := forward(t, topic, "").expect("mark")
			var positions []string
			for n := range 3 {
				positions = append(positions, present.position)
				publish(t, topic, n)
				present.expect(strconv.Itoa(n))
				time.Sleep(2 * time.Second)
			}
			forward(t, topic, positions[0]).expect("EVENTS_LOST")
			forward(t, topic, positions[1]).expect("mark", "1", "2")
		})
	}

	bubble(t, "a crowd shares its reads", func(t *testing.T) {
		broker := distant{newFlaky()}
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker), keeping(1000))
		positions := fill(t, topic, 1200)
		var resumed, lost atomic.Int64
		for i := range 2 * len(positions) {
			first := i / 2
			go func() {
				if catchesUp(t.Context(), topic, positions[first], first, len(positions)) {
					resumed.Add(1)
				} else {
					lost.Add(1)
				}
			}()
		}
		time.Sleep(time.Second)
		assert.EqualValues(t, 2*1000, resumed.Load())
		assert.EqualValues(t, 2*200, lost.Load())
		assert.Less(t, broker.reads.Load(), int64(2*200+100), "only the broker can say that a position is lost")
	})

	bubble(t, "nothing is read for those who have left", func(t *testing.T) {
		broker := distant{newFlaky()}
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker), keeping(1))
		positions := fill(t, topic, 100)
		ctx, leave := context.WithTimeout(t.Context(), time.Millisecond)
		defer leave()
		for _, after := range positions {
			go catchesUp(ctx, topic, after, 0, 0)
		}
		time.Sleep(time.Second)
		assert.EqualValues(t, 1, broker.reads.Load())
	})

	bubble(t, "a crowd waits for one failure only", func(t *testing.T) {
		broker := distant{newFlaky()}
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker))
		positions := fill(t, topic, 3)
		broker.down.Store(true)
		first := forward(t, topic, positions[0])
		second := forward(t, topic, positions[1])
		time.Sleep(10 * time.Millisecond)
		first.expect("UNAVAILABLE")
		second.expect("UNAVAILABLE")
	})
}

// An announcing broker lets a test bring news of a log, and brings none by itself.
type announcing struct {
	*flaky
	announce func(pubsub.Position, []pubsub.Entry)
}

func (a *announcing) Follow(
	log pubsub.Log, _ *zerolog.Logger, _ func(), announce func(pubsub.Position, []pubsub.Entry),
) func() {
	a.announce = announce
	return a.Watch(log, func() {})
}

func TestAnnouncementsAreBelievedOnlyInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		broker := &announcing{flaky: newFlaky()}
		topic := pubsub.NewTopic[int]("t", pubsub.WithBroker(broker))
		p := forward(t, topic, "").expect("mark")
		start, err := pubsub.ParsePosition(p.position)
		require.NoError(t, err)
		announce := func(n uint64, tag uint64, data string) {
			entry := pubsub.Entry{Position: pubsub.Position{Seq: n, Tag: tag}, Data: []byte(data)}
			broker.announce(pubsub.Position{Seq: n - 1, Tag: tag}, []pubsub.Entry{entry})
		}
		broker.reads.Store(0)

		publish(t, topic, 1)
		announce(1, start.Tag, "1")
		p.expect("1")
		announce(1, start.Tag, "1")
		p.expect()
		assert.Zero(t, broker.reads.Load())

		publish(t, topic, 2, 3)
		announce(3, start.Tag, "3") // the one before it was dropped
		p.expect("2", "3")
		announce(4, start.Tag+1, "44") // from another log of that name
		p.expect()
		assert.EqualValues(t, 2, broker.reads.Load())
	})
}

func TestSlowSubscribersHoldLittle(t *testing.T) {
	const subscribers, size = 60, 1 << 20
	large := strings.Repeat("x", size)

	bubble(t, "those who read one entry at different times share it", func(t *testing.T) {
		topic := pubsub.NewTopic[string]("t")
		start := position(t, topic, "k")
		publish(t, topic, large)
		first := forward(t, topic, start)
		second := forward(t, topic, start)
		require.Len(t, first.take(1), 1) // the mark, after which it waits with the event in hand
		require.Len(t, second.take(2), 2)
		require.Len(t, first.take(1), 1)
		assert.Same(t, first.event, second.event)
	})

	t.Run("a socket that isn't read keeps no event for each of its keys", func(t *testing.T) {
		topic := pubsub.NewTopic[string]("t", pubsub.WithBroker(pubsub.NewMemoryBroker(4*size)))
		attached := make(chan bool, subscribers)
		follow := func(ctx context.Context, key string, out *procedure.Stream[string]) error {
			start := position(t, topic, key)
			attached <- true
			return topic.Forward(ctx, key, out, pubsub.WithStart[string](start))
		}
		url := serve(t, router.Tree{"follow": procedure.Subscription(procedure.New(), follow)})
		conn, _, err := websocket.Dial(t.Context(), url, nil)
		require.NoError(t, err)
		defer func() { _ = conn.CloseNow() }()
		for key := range subscribers {
			message := fmt.Appendf(nil, `{"type":"subscribe","id":"%d","path":["follow"],"input":"%[1]d"}`, key)
			require.NoError(t, conn.Write(t.Context(), websocket.MessageText, message))
			testkit.Receive(t, attached)
		}

		before := testkit.Heap()
		for key := range subscribers {
			require.NoError(t, topic.Publish(t.Context(), strconv.Itoa(key), large))
			runtime.GC() // which also gives the subscriber time to take the event
		}
		assert.Less(t, testkit.Heap()-before, 50*size, "each subscriber would hold its event, decoded and encoded")
	})
}
