package pubsub_test

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/pubsub"
)

func TestPublish(t *testing.T) {
	bubble(t, "it doesn't keep the event", func(t *testing.T) {
		topic, event := pubsub.NewTopic[[]int]("t"), []int{1}
		p := forward(t, topic, "")
		publish(t, topic, event)
		event[0] = 2
		p.expect("mark", "[1]")
	})

	bubble(t, "nil is an event", func(t *testing.T) {
		topic := pubsub.NewTopic[any]("t")
		p := forward(t, topic, "", pubsub.WithFilter(func(v any) bool { return v == nil }))
		publish(t, topic, nil)
		p.expect("mark", "<nil>")
	})

	bubble(t, "it outlasts its caller, and an id counts once within the age", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t")
		p := forward(t, topic, "")
		gone, cancel := context.WithCancel(t.Context())
		cancel()
		require.NoError(t, topic.PublishOnce(gone, "k", "id", 1))
		require.NoError(t, topic.PublishOnce(gone, "k", "id", 2))
		p.expect("mark", "1")
		time.Sleep(11 * time.Minute)
		require.NoError(t, topic.PublishOnce(gone, "k", "id", 3))
		p.expect("3")
	})

	bubble(t, "a refused batch leaves nothing", func(t *testing.T) {
		topic := pubsub.NewTopic[float64]("t", pubsub.WithRetention(pubsub.Retention{Events: 2, Bytes: 5}))
		p := forward(t, topic, "")
		assert.ErrorContains(t, topic.Publish(t.Context(), "k", 1, math.NaN()), "can't encode")
		assert.ErrorContains(t, topic.Publish(t.Context(), "k", 1, 2, 3), "2 events")
		assert.ErrorContains(t, topic.Publish(t.Context(), "k", 123456), "5 bytes")
		p.expect("mark")
	})
}

func TestNewTopicRefusesMistakes(t *testing.T) {
	assert.PanicsWithError(t, `pubsub: topic "": the name is empty`, func() { pubsub.NewTopic[int]("") })
	assert.Panics(t, func() { pubsub.NewTopic[chan int]("t") })
	assert.Panics(t, func() { pubsub.NewTopic[int]("t", pubsub.WithBroker(nil)) })
	assert.Panics(t, func() { pubsub.NewTopic[int]("t", keeping(-1)) })
	assert.Panics(t, func() { pubsub.NewMemoryBroker(0) })
}

func TestMemoryBroker(t *testing.T) {
	bubble(t, "an idle key lasts for its age, and a watched one for good", func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t")
		p, idle, used := forward(t, topic, ""), position(t, topic, "idle"), position(t, topic, "used")
		time.Sleep(9 * time.Minute)
		assert.Equal(t, used, position(t, topic, "used"))
		time.Sleep(9 * time.Minute)
		assert.Equal(t, used, position(t, topic, "used"))
		assert.NotEqual(t, idle, position(t, topic, "idle"))
		publish(t, topic, 1)
		p.expect("mark", "1")
	})

	bubble(t, "idle keys are freed without further calls", func(t *testing.T) {
		topic, before := pubsub.NewTopic[string]("t"), testkit.Heap()
		for i := range 100 {
			require.NoError(t, topic.Publish(t.Context(), strconv.Itoa(i), strings.Repeat("x", 100_000)))
		}
		time.Sleep(11 * time.Minute)
		assert.Less(t, testkit.Heap()-before, 1<<20)
		runtime.KeepAlive(topic)
	})

	bubble(t, "a full broker drops the oldest events, and keeps subscribers", func(t *testing.T) {
		broker := pubsub.WithBroker(pubsub.NewMemoryBroker(10_000))
		topic := pubsub.NewTopic[int]("t", broker)
		p := forward(t, topic, "").expect("mark")
		old := p.position
		publish(t, topic, 1)
		p.expect("1")
		for i := range 100 {
			position(t, topic, strconv.Itoa(i))
		}
		withoutSubscribers := pubsub.NewTopic[int]("t", broker) // so it holds no events of its own
		forward(t, withoutSubscribers, old).expect("EVENTS_LOST")
		publish(t, topic, 2)
		p.expect("2")
	})

	t.Run("a flood of keys is bounded", func(t *testing.T) {
		topic, before := pubsub.NewTopic[int]("t", pubsub.WithBroker(pubsub.NewMemoryBroker(1<<20))), testkit.Heap()
		for i := range 30_000 {
			position(t, topic, strconv.Itoa(i))
		}
		assert.Eventually(t, func() bool { return testkit.Heap()-before < 2<<20 }, testkit.Patience, 10*time.Millisecond)
		runtime.KeepAlive(topic)
	})
}

func FuzzParsePosition(f *testing.F) {
	for _, seed := range []string{
		"0-0", "12-9f3a", "18446744073709551615-ffffffffffffffff", "18446744073709551616-0",
		"", "-", "01-a", "1-A", "+1-1", "1-1-1",
	} {
		f.Add(seed, uint64(len(seed)), uint64(math.MaxUint64))
	}
	topic := pubsub.NewTopic[int]("t")
	publish(f, topic, 1, 2, 3)
	f.Fuzz(func(t *testing.T, text string, seq, tag uint64) {
		want := pubsub.Position{Seq: seq, Tag: tag}
		got, err := pubsub.ParsePosition(want.String())
		require.NoError(t, err)
		require.Equal(t, want, got)

		if got, err := pubsub.ParsePosition(text); err == nil {
			require.Equal(t, text, got.String())
		}
		for _, err := range topic.Events(t.Context(), "k", cmp.Or(text, "-")) {
			require.ErrorContains(t, err, "EVENTS_LOST")
		}
	})
}
