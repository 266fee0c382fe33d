package pubsub_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/internal/jsonedit"
	"github.com/treerpc/treerpc/router"
)

// A screen is a subscriber of a live query that takes patches. It stands where the router does.
type screen struct {
	core.Sender
	ctx   context.Context
	close context.CancelFunc

	mu       sync.Mutex
	room     chan struct{} // closed while the screen isn't behind
	shown    []byte
	messages []string // the kind of each, and last the handler's error
}

func openScreen[O any](t *testing.T, handler func(context.Context, *procedure.Stream[O]) error) *screen {
	s := &screen{room: make(chan struct{})}
	close(s.room)
	s.ctx, s.close = context.WithCancel(t.Context())
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		err := handler(s.ctx, streamTo[O](s, ""))
		s.mu.Lock()
		defer s.mu.Unlock()
		s.messages = append(s.messages, err.Error())
	})
	return s
}

func (s *screen) TakesPatches() bool { return true }

func (s *screen) AwaitRoom() error {
	s.mu.Lock()
	room := s.room
	s.mu.Unlock()
	select {
	case <-room:
	case <-s.ctx.Done():
	}
	return s.ctx.Err()
}

func (s *screen) Encode(e *core.Event) ([]byte, func(), error) {
	data, err := schema.Marshal(nil, e.Value)
	return data, func() {}, err
}

func (s *screen) Forward(e *core.Event, _ string) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.messages = append(s.messages, "data")
	s.shown, err = json.Marshal(e.Value)
	return err
}

func (s *screen) Patch(patch []byte) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.messages = append(s.messages, "patch")
	s.shown, err = jsonedit.TryApply(s.shown, patch)
	return err
}

// fallBehind makes the screen's connection full, until catchUp is called.
func (s *screen) fallBehind() (catchUp func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	room := make(chan struct{})
	s.room = room
	return func() { close(room) }
}

// take returns the messages since the last take, once everything has come to rest.
func (s *screen) take() []string {
	time.Sleep(time.Minute)
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	messages := s.messages
	s.messages = nil
	return messages
}

// An office has a board for each team, and knows each user's team. Its query takes a second.
type office struct {
	t       *testing.T
	changes *pubsub.Topic[int]
	live    func(context.Context, string, *procedure.Stream[[]string]) error
	runs    atomic.Int64
	running atomic.Int64

	mu      sync.Mutex
	teams   map[string]string
	boards  map[string][]string
	failure func() error
}

func newOffice(t *testing.T, opts ...pubsub.Option) *office {
	o := &office{
		t:       t,
		changes: pubsub.NewTopic[int]("changes", opts...),
		teams:   map[string]string{"ada": "red", "bob": "red", "eve": "blue"},
		boards:  map[string][]string{},
		failure: func() error { return nil },
	}
	for _, team := range []string{"red", "blue"} {
		for i := range 1000 {
			o.boards[team] = append(o.boards[team], fmt.Sprint(team, " row ", i))
		}
	}
	o.live = pubsub.SharedLive(o.teamOf, o.board, func(team string) []pubsub.Key {
		return []pubsub.Key{o.changes.Key(team), o.changes.Key(team)}
	})
	return o
}

func (o *office) teamOf(_ context.Context, user string) (string, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.teams[user] == "" {
		return "", procedure.Errorf(procedure.Forbidden, "No team")
	}
	return o.teams[user], nil
}

func (o *office) board(ctx context.Context, team string) ([]string, error) {
	o.runs.Add(1)
	o.running.Add(1)
	defer o.running.Add(-1)
	o.mu.Lock()
	rows := slices.Clone(o.boards[team])
	failure := o.failure
	o.mu.Unlock()
	select {
	case <-time.After(time.Second):
		return rows, failure()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (o *office) watch(user string) *screen {
	return openScreen(o.t, func(ctx context.Context, out *procedure.Stream[[]string]) error {
		return o.live(ctx, user, out)
	})
}

// change changes the office, and publishes on a team's key.
func (o *office) change(team string, change func()) {
	o.mu.Lock()
	change()
	o.mu.Unlock()
	require.NoError(o.t, o.changes.Publish(o.t.Context(), team, 0))
}

func (o *office) edit(team string, row int) {
	o.change(team, func() { o.boards[team][row] += "!" })
}

// expect checks a screen's messages, and that it shows the team's board as that stands.
func (o *office) expect(s *screen, team string, messages ...string) {
	o.t.Helper()
	require.Equal(o.t, messages, s.take())
	var shown []string
	require.NoError(o.t, json.Unmarshal(s.shown, &shown))
	require.Equal(o.t, o.boards[team], shown)
}

func TestSharedLive(t *testing.T) {
	bubble(t, "a change makes one run for its scope", func(t *testing.T) {
		o := newOffice(t)
		ada, bob, eve := o.watch("ada"), o.watch("bob"), o.watch("eve")
		o.expect(ada, "red", "data")
		o.expect(bob, "red", "data")
		o.expect(eve, "blue", "data")
		o.runs.Store(0)

		o.edit("red", 7)
		o.expect(ada, "red", "patch")
		o.expect(bob, "red", "patch")
		o.expect(eve, "blue")
		assert.EqualValues(t, 1, o.runs.Load())

		o.change("red", func() {})
		o.expect(ada, "red")
		o.change("red", func() { slices.Reverse(o.boards["red"]) })
		o.expect(ada, "red", "data")
	})

	bubble(t, "a subscriber that joins needs no run", func(t *testing.T) {
		o := newOffice(t)
		o.expect(o.watch("ada"), "red", "data")
		o.expect(o.watch("bob"), "red", "data")
		assert.EqualValues(t, 1, o.runs.Load())
	})

	bubble(t, "one that joins after a publish never sees what came before it", func(t *testing.T) {
		o := newOffice(t, pubsub.WithBroker(deaf{pubsub.NewMemoryBroker(1 << 20)}))
		o.expect(o.watch("ada"), "red", "data")
		o.edit("red", 0)
		o.expect(o.watch("bob"), "red", "data")
		assert.EqualValues(t, 2, o.runs.Load())
	})

	bubble(t, "one that joins while the broker is down gets the present result", func(t *testing.T) {
		broker := newFlaky()
		o := newOffice(t, pubsub.WithBroker(broker))
		o.expect(o.watch("ada"), "red", "data")
		broker.down.Store(true)
		bob := o.watch("bob")
		synctest.Wait()
		broker.down.Store(false)
		assert.NotEmpty(t, bob.shown)
	})

	bubble(t, "a run that began before a change is not the last", func(t *testing.T) {
		o := newOffice(t)
		ada := o.watch("ada")
		time.Sleep(time.Second / 2)
		for row := range 10 {
			o.edit("red", row)
		}
		o.expect(ada, "red", "data", "patch")
		assert.EqualValues(t, 2, o.runs.Load())
	})

	for missed, want := range map[int]string{5: "patch", 40: "data"} {
		bubble(t, fmt.Sprint("a slow subscriber gets the latest of ", missed), func(t *testing.T) {
			o := newOffice(t)
			ada, bob := o.watch("ada"), o.watch("bob")
			o.expect(ada, "red", "data")
			o.expect(bob, "red", "data")
			catchUp := bob.fallBehind()
			for row := range missed {
				o.edit("red", row)
				o.expect(ada, "red", "patch")
			}
			require.Empty(t, bob.take())
			catchUp()
			o.expect(bob, "red", want)
		})
	}

	bubble(t, "a removed member gets nothing more", func(t *testing.T) {
		o := newOffice(t)
		ada, bob := o.watch("ada"), o.watch("bob")
		o.expect(ada, "red", "data")
		o.expect(bob, "red", "data")
		o.change("blue", func() { delete(o.teams, "bob") })
		o.edit("red", 0)
		assert.Equal(t, []string{"FORBIDDEN: No team"}, bob.take())
		o.expect(ada, "red", "patch")
	})

	bubble(t, "another scope moves a subscriber", func(t *testing.T) {
		o := newOffice(t)
		ada := o.watch("ada")
		o.expect(ada, "red", "data")
		o.change("red", func() { o.teams["ada"] = "blue" })
		o.expect(ada, "blue", "data")
		o.runs.Store(0)
		o.edit("red", 0)
		o.edit("blue", 0)
		o.expect(ada, "blue", "patch")
		assert.EqualValues(t, 1, o.runs.Load(), "a scope without subscribers has no runs")
	})

	failures := map[string]func() error{
		"NOT_FOUND":      func() error { return procedure.Errorf(procedure.NotFound, "Gone") },
		"panic: broken":  func() error { panic("broken") },
		"runtime.Goexit": func() error { runtime.Goexit(); return nil },
	}
	for want, failure := range failures {
		bubble(t, want+" ends the present subscribers, and isn't kept", func(t *testing.T) {
			o := newOffice(t)
			ada, bob := o.watch("ada"), o.watch("bob")
			o.expect(ada, "red", "data")
			o.expect(bob, "red", "data")
			catchUp := bob.fallBehind()
			o.change("red", func() { o.failure = failure })
			assert.Contains(t, strings.Join(ada.take(), ""), want)

			o.change("red", func() { o.failure = func() error { return nil } })
			o.expect(o.watch("ada"), "red", "data")
			catchUp()
			assert.Contains(t, strings.Join(bob.take(), ""), want)
		})
	}

	bubble(t, "the query ends with the last subscriber, not the first", func(t *testing.T) {
		o := newOffice(t)
		ada := o.watch("ada")
		synctest.Wait()
		bob := o.watch("bob")
		synctest.Wait()
		ada.close()
		o.expect(bob, "red", "data")

		o.edit("red", 0)
		synctest.Wait()
		require.EqualValues(t, 1, o.running.Load())
		bob.close()
		synctest.Wait()
		assert.Zero(t, o.running.Load())
	})
}

// A deaf broker never wakes a watcher, as if its news were still on the way.
type deaf struct{ pubsub.Broker }

func (d deaf) Watch(log pubsub.Log, _ func()) func() { return d.Broker.Watch(log, func() {}) }

func noKeys[S any](S) []pubsub.Key { return nil }

// firstOf returns the first value of a subscription, through a router, as an R.
func firstOf[R, O any](
	ctx context.Context, live func(context.Context, procedure.None, *procedure.Stream[O]) error, opts ...router.Option,
) (first R, err error) {
	app := router.Must(router.Tree{"live": procedure.Subscription(procedure.New(), live)}, opts...)
	for result, err := range router.Subscribe[R](ctx, app, "live", nil) {
		return result, err
	}
	return first, nil
}

func TestASharedQuerySeesNothingOfItsCaller(t *testing.T) {
	type tenantKey struct{}
	scope := func(ctx context.Context, _ procedure.None) (any, error) { return ctx.Value(tenantKey{}), nil }
	query := func(ctx context.Context, tenant any) ([]any, error) {
		_, hasDeadline := ctx.Deadline()
		return []any{tenant, ctx.Value(tenantKey{}), core.CallOf(ctx) != nil, hasDeadline}, nil
	}
	ctx, cancel := context.WithTimeout(context.WithValue(t.Context(), tenantKey{}, "acme"), testkit.Patience)
	defer cancel()
	seen, err := firstOf[any](ctx, pubsub.SharedLive(scope, query, noKeys))
	require.NoError(t, err)
	assert.Equal(t, []any{"acme", nil, false, false}, seen)
}

func TestAScopeThatCannotBeSharedIsAnError(t *testing.T) {
	tests := []struct {
		name  string
		scope func() any
		want  string
	}{
		{"a new pointer each time", func() any { return new(int) }, "different at every call"},
		{"NaN", func() any { return math.NaN() }, "isn't equal to itself"},
		{"a slice in an interface", func() any { return []int{1} }, "uncomparable"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			live := pubsub.SharedLive(
				func(context.Context, procedure.None) (any, error) { return tt.scope(), nil },
				func(context.Context, any) (int, error) { return 1, nil },
				noKeys)
			log := new(testkit.Log)
			_, err := firstOf[any](t.Context(), live, logTo(log))
			require.ErrorContains(t, err, "SUBSCRIPTION_ERROR")
			assert.Contains(t, log.String(), tt.want)
		})
	}
}

func TestLiveKeepsBoundedMemoryForPatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		topic := pubsub.NewTopic[int]("t")
		defer pubsub.LimitBases(1 << 20)()
		filler := strings.Repeat("x", 64<<10)
		var version atomic.Int64
		live := pubsub.Live(
			func(_ context.Context, user int) ([]any, error) { return []any{user, version.Load(), filler}, nil },
			func(context.Context, int) []pubsub.Key { return []pubsub.Key{topic.Key("k")} })

		// patched counts the patches that 20 subscribers get for one change, when each has one of so many results.
		patched := func(results int) (patches int) {
			var counters []*counter
			ctx, cancel := context.WithCancel(t.Context())
			defer synctest.Wait()
			defer cancel()
			for i := range 20 {
				c := &counter{}
				counters = append(counters, c)
				go func() { _ = live(ctx, i%results, streamTo[[]any](c, "")) }()
			}
			synctest.Wait()
			version.Add(1)
			publish(t, topic, 0)
			synctest.Wait()
			for _, c := range counters {
				require.Equal(t, 2, c.results+c.patches)
				patches += c.patches
			}
			return patches
		}
		assert.Equal(t, 14, patched(20), "1 MiB holds 14 results of 64 KiB, with an eighth more for patches")
		assert.Equal(t, 20, patched(2), "the room has been given back, and equal results are kept once")
	})
}

// A counter is a subscriber that takes patches, and keeps nothing.
type counter struct {
	screen
	results, patches int
}

func (c *counter) AwaitRoom() error { return nil }

func (c *counter) Forward(*core.Event, string) error {
	c.results++
	return nil
}

func (c *counter) Patch([]byte) error {
	c.patches++
	return nil
}
