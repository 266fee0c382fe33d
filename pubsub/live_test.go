package pubsub_test

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

// A gauge is a number behind a live query, which takes a second to run and depends on two topics.
type gauge struct {
	*peer
	ints        *pubsub.Topic[int]
	strings     *pubsub.Topic[string]
	value, runs atomic.Int64
}

// newGauge returns during the first run.
func newGauge(t *testing.T, opts ...pubsub.Option) *gauge {
	g := &gauge{ints: pubsub.NewTopic[int]("ints", opts...), strings: pubsub.NewTopic[string]("strings")}
	live := pubsub.Live(g.query, func(context.Context, procedure.None) []pubsub.Key {
		return []pubsub.Key{g.ints.Key("k"), g.strings.Key("k")}
	})
	g.peer = connect(t, "", func(ctx context.Context, out *procedure.Stream[int64]) error {
		return live(ctx, procedure.None{}, out)
	})
	return g
}

func (g *gauge) query(context.Context, procedure.None) (int64, error) {
	g.runs.Add(1)
	value := g.value.Load()
	time.Sleep(time.Second)
	if value < 0 {
		return 0, procedure.Errorf(procedure.NotFound, "Gone")
	}
	return value, nil
}

func (g *gauge) set(value int64) {
	g.value.Store(value)
	publish(g.t, g.ints, 0)
}

func (g *gauge) await(want ...string) {
	g.t.Helper()
	time.Sleep(5 * time.Second)
	g.expect(want...)
}

func TestLive(t *testing.T) {
	bubble(t, "it sends the result, then only changes", func(t *testing.T) {
		g := newGauge(t)
		g.await("0")
		g.set(0)
		g.await()
		assert.EqualValues(t, 2, g.runs.Load())
		g.value.Store(1)
		publish(t, g.strings, "any key counts")
		g.await("1")
	})

	bubble(t, "a burst during the first run causes one more", func(t *testing.T) {
		g := newGauge(t)
		for n := range int64(100) {
			g.set(n + 1)
		}
		g.await("0")
		g.await("100")
		assert.EqualValues(t, 2, g.runs.Load())
	})

	bubble(t, "a slow subscriber gets the latest", func(t *testing.T) {
		g := newGauge(t)
		for n := range int64(5) {
			time.Sleep(time.Minute)
			g.set(n + 1)
		}
		g.await("0")
		g.await("5")
	})

	bubble(t, "after lost events it runs again, and goes on", func(t *testing.T) {
		broker := newFlaky()
		g := newGauge(t, pubsub.WithBroker(broker), keeping(1))
		g.await("0")
		broker.down.Store(true)
		for n := range int64(3) {
			g.set(n + 1)
		}
		g.await()
		broker.down.Store(false)
		g.await("3")
		for n := 4; n < 7; n++ {
			g.set(int64(n))
			g.await(strconv.Itoa(n))
		}
	})

	bubble(t, "the query's error ends it", func(t *testing.T) {
		g := newGauge(t)
		g.await("0")
		g.set(-1)
		g.await("NOT_FOUND")
	})
}
