package ws_test

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

const (
	maxMessage = 1 << 20
	budget     = 8 * maxMessage
)

func awaitCount(t *testing.T, count *atomic.Int64, want int64) {
	t.Helper()
	require.Eventually(t, func() bool { return count.Load() == want }, testkit.Patience, time.Millisecond)
}

func TestUnreadSubscriptionsShareOneBudget(t *testing.T) {
	const subscriptions = 100
	event := strings.Repeat("x", maxMessage/2)
	topic := pubsub.NewTopic[string]("budget")
	publish := make(chan struct{})
	tests := []struct {
		name string
		send func(context.Context, *procedure.Stream[string]) error
	}{
		{"from a topic", func(ctx context.Context, out *procedure.Stream[string]) error {
			return topic.Forward(ctx, "room", out)
		}},
		{"each its own", func(_ context.Context, out *procedure.Stream[string]) error {
			<-publish
			return out.Send(event)
		}},
	}
	for i, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			var running atomic.Int64
			handler := func(ctx context.Context, _ any, out *procedure.Stream[string]) error {
				running.Add(1)
				defer running.Add(-1)
				err := tt.send(ctx, out)
				<-ctx.Done()
				return err
			}
			p := connect(t, routerOf(handler, router.WithMaxMessage(maxMessage), router.WithStallTimeout(time.Hour)))
			for id := range subscriptions {
				p.send(`{"type":"subscribe","id":"%d","path":"p","lastEventId":null}`, id)
			}
			awaitCount(t, &running, subscriptions)
			before := testkit.Heap()

			if i == 0 {
				for range subscriptions {
					p.next() // "started"
					p.next() // its position, so it is listening
				}
				require.NoError(t, topic.Publish(t.Context(), "room", event))
			} else {
				close(publish)
			}
			for range 5 {
				time.Sleep(20 * time.Millisecond)
				require.Less(t, testkit.Heap()-before, budget)
			}

			// However far behind the peer is, and whatever it asks for meanwhile, its unsubscribes are read.
			for id := range subscriptions {
				p.send(`{"type":"ping"}`)
				p.subscribe("gone", "gone", "null")
				p.send(`{"type":"unsubscribe","id":"%d"}`, id)
			}
			awaitCount(t, &running, 0)
		})
	}
}

func TestInputsOfOpenSubscriptionsAreCounted(t *testing.T) {
	keep := func(ctx context.Context, in []string, out *procedure.Stream[int]) error {
		if err := out.Send(1); err != nil {
			return err
		}
		<-ctx.Done()
		return out.Send(len(in))
	}
	for name, members := range map[string]string{
		"text":           fmt.Sprintf(`"input":[%q]`, strings.Repeat("x", maxMessage/2)),
		"a decoded list": `"input":[` + strings.Repeat(`"",`, 20_000) + `""]`,
		"credentials":    fmt.Sprintf(`"input":[],"authorization":%q`, strings.Repeat("x", 64<<10)),
	} {
		t.Run(name, func(t *testing.T) {
			p := connect(t, routerOf(keep, router.WithMaxMessage(maxMessage)))
			subscribe := func(id int) string {
				p.send(`{"type":"subscribe","id":"%d","path":"p",%s}`, id, members)
				return p.next()
			}
			before := testkit.Heap()
			open := 0
			for strings.HasPrefix(subscribe(open), "data") {
				open++
				require.Less(t, open, 100)
			}
			assert.Greater(t, open, 3)
			assert.Less(t, testkit.Heap()-before, budget*3/4, "a quarter is left for what is unsent")
			assert.Equal(t, "error 999 RATE_LIMITED", subscribe(999))

			for id := range open {
				p.send(`{"type":"unsubscribe","id":"%d"}`, id)
			}
			require.Eventually(t, func() bool { return subscribe(0) == "data 0 1" }, testkit.Patience, time.Millisecond)
		})
	}
}

func TestASocketFullOfStubbornHandlersSeesItsPeerLeave(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	ended := make(chan struct{})
	handler := func(ctx context.Context, stubborn bool, out *procedure.Stream[bool]) error {
		err := out.Send(stubborn)
		if stubborn {
			<-release
			return err
		}
		<-ctx.Done()
		close(ended)
		return err
	}
	p := connect(t, routerOf(handler, router.WithMaxCalls(2)))
	p.subscribe("polite", "p", "false")
	p.expect("data polite false")
	for range 3 {
		p.subscribe("a", "p", "true")
		p.expect("data a true")
		p.send(`{"type":"unsubscribe","id":"a"}`)
	}
	p.subscribe("a", "p", "true")
	p.expect("error a RATE_LIMITED")
	require.NoError(t, p.CloseNow())
	testkit.Receive(t, ended)
}
