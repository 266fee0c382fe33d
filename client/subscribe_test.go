package client_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

var everyMs = api.ForeverTicks{EveryMs: 1}

func TestASubscriptionEnds(t *testing.T) {
	c := startServer(t, api.Stores{}).direct
	events := client.Subscribe[Tick](t.Context(), c, "ticks.count", api.CountTicks{N: 3})
	for range 2 { // each loop subscribes
		ticks, err := collect(events)
		require.NoError(t, err)
		assert.Equal(t, []Tick{{1}, {2}, {3}}, ticks)
	}

	ticks, err := collect(client.Subscribe[Tick](t.Context(), c, "ticks.fail", nil))
	assert.Len(t, ticks, 1)
	assert.Equal(t, "ticks.fail", requireCode(t, procedure.SubscriptionError, err).Path)
	_, err = collect(client.Subscribe[Tick](t.Context(), c, "ticks.count", nil))
	assert.Contains(t, string(requireCode(t, procedure.ValidationError, err).Details), `"path":["n"]`)
	_, err = collect(client.Subscribe[Tick](t.Context(), c, "ticks.private", nil))
	requireCode(t, procedure.Unauthorized, err)
	_, err = collect(client.Subscribe[string](t.Context(), c, "ticks.forever", everyMs))
	requireCode(t, client.BadResponse, err)
}

func TestASubscriptionCarriesTheHeadersThatTheRouterLists(t *testing.T) {
	tenant := func(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		return out.Send(procedure.CallOf(ctx).Header().Get("X-Tenant"))
	}
	tree := router.Tree{"tenant": procedure.Subscription(procedure.New(), tenant)}
	endpoint := serve(t, tree, router.WithSubscribeHeaders("X-Tenant"))
	c := connect(t, endpoint, client.WithHeaders(http.Header{"X-Tenant": {"acme"}}))

	seen, err := collect(client.Subscribe[string](t.Context(), c, "tenant", nil))
	require.NoError(t, err)
	assert.Equal(t, []string{"acme"}, seen)

	seen, err = collect(client.Subscribe[string](t.Context(), c, "tenant", nil, client.WithHeader("X-Tenant", "globex")))
	require.NoError(t, err)
	assert.Equal(t, []string{"globex"}, seen)

	_, err = collect(client.Subscribe[string](t.Context(), c, "tenant", nil, client.WithHeader("X-Region", "eu")))
	assert.Contains(t, requireCode(t, procedure.BadRequest, err).Message, "X-Region")
}

func TestSubscriptionsShareASocketAndLeavingUnsubscribes(t *testing.T) {
	s := startServer(t, api.Stores{})
	c := connect(t, s.url)
	feeds := make([]*feed[Tick], 20)
	for i := range feeds {
		feeds[i] = follow[Tick](t, c, "ticks.forever", Every{Ms: 60_000})
	}
	for _, err := range client.Subscribe[Tick](t.Context(), c, "ticks.forever", everyMs) {
		require.NoError(t, err)
		s.awaitRunning(21)
		break
	}
	s.awaitRunning(20)
	for _, f := range feeds {
		f.cancel()
		assert.Equal(t, context.Canceled, f.end())
	}
	s.awaitRunning(0)
	assert.EqualValues(t, 1, s.upgrades.Load())
}

func TestTheLoopsBodyMayDoAnythingAndCloseLeavesNoGoroutine(t *testing.T) {
	s := startServer(t, api.Stores{})
	before := goleak.IgnoreCurrent()
	c := connect(t, s.url)
	var errs []error
	for _, err := range client.Subscribe[Tick](t.Context(), c, "ticks.forever", everyMs) {
		if errs = append(errs, err); err != nil {
			continue
		}
		ticks, err := collect(client.Subscribe[Tick](t.Context(), c, "ticks.count", api.CountTicks{N: 2}))
		require.NoError(t, err)
		assert.Len(t, ticks, 2)
		_, err = client.Query[any](t.Context(), c, "health", nil)
		require.NoError(t, err)
		require.NoError(t, c.Close())
	}
	assert.Equal(t, []error{nil, client.ErrClosed}, errs)
	_, err := collect(client.Subscribe[Tick](t.Context(), c, "ticks.forever", everyMs))
	assert.Equal(t, client.ErrClosed, err)
	eventually(t, func() bool { return goleak.Find(before) == nil }) // the server's side takes a moment
}

func TestResumesAcrossCutConnections(t *testing.T) {
	s := startServer(t, api.Stores{})
	f := listen(t, connect(t, s.url))
	for _, texts := range [][]string{{"1", "2", "3"}, {"4", "5"}, {"6"}} {
		s.Cut() // at first it has seen no event, only a position
		s.say(texts...)
		hear(f, texts...)
	}

	go func() {
		_, _ = client.Mutate[any](t.Context(), s.direct, "chat.flood", api.Flood{Room: room.Room, N: 1000})
	}()
	for n := 1; n <= 1000; n++ {
		if hear(f, strconv.Itoa(n)); n%100 == 0 {
			s.Cut()
		}
	}
}

func TestResumesFromASavedPosition(t *testing.T) {
	s := startServer(t, api.Stores{})
	f := listen(t, s.direct)
	s.say("1", "2")
	hear(f, "1")
	hear(follow[api.Message](t, s.direct, "chat.messages", room, client.WithLastEventID(testkit.Receive(t, f.attached))), "2")
}

func TestResumesAcrossARestart(t *testing.T) {
	stores := api.Stores{Broker: pubsub.NewMemoryBroker(1 << 20)} // outlives the router, as Redis would
	s := startServer(t, stores)
	f := listen(t, connect(t, s.url))
	s.say("1")
	hear(f, "1")

	s.stop()
	eventually(t, func() bool { return s.upgrades.Load() > 2 })
	s.start(stores)
	s.say("2", "3")
	hear(f, "2", "3")
}

func TestARestartThatLosesEvents(t *testing.T) {
	s := startServer(t, api.Stores{})
	c, resets := connect(t, s.url), make(chan bool, 10)
	strict, lenient := listen(t, c), listen(t, c, client.WithOnReset(func() { resets <- true }))

	s.stop()
	s.start(api.Stores{})
	requireCode(t, procedure.EventsLost, strict.end())
	testkit.Receive(t, resets)
	s.say("fresh")
	hear(lenient, "fresh")
	assert.Empty(t, resets)
}

func TestAnExpiredTokenIsRenewedWithoutDisturbingOthers(t *testing.T) {
	s := startServer(t, api.Stores{})
	var token atomic.Value
	token.Store("short-token")
	c, started := connect(t, s.url, client.WithToken(func(context.Context) (string, error) {
		return token.Load().(string), nil
	})), make(chan bool, 10)

	ended := make(chan error)
	go func() {
		_, err := collect(client.Subscribe[Tick](t.Context(), c, "ticks.private", nil, client.WithOnStarted(func() { started <- true })))
		ended <- err
	}()
	testkit.Receive(t, started)
	token.Store("user-token")
	testkit.Receive(t, started)
	assert.EqualValues(t, 1, s.upgrades.Load())

	token.Store("revoked")
	c.Reconnect()
	requireCode(t, procedure.Unauthorized, testkit.Receive(t, ended))
}

func TestAnExpiredCookieIsRenewedOnANewSocket(t *testing.T) {
	s := startServer(t, api.Stores{})
	jar, _ := cookiejar.New(nil)
	address, _ := url.Parse(s.url)
	jar.SetCookies(address, []*http.Cookie{{Name: "session", Value: "short-token"}})
	c := connect(t, s.url, client.WithHTTPClient(&http.Client{Jar: jar}))

	_, err := collect(client.Subscribe[Tick](t.Context(), c, "ticks.private", nil, client.WithOnStarted(func() {
		jar.SetCookies(address, []*http.Cookie{{Name: "session", Value: "revoked"}})
	})))
	requireCode(t, procedure.Unauthorized, err)
	assert.EqualValues(t, 2, s.upgrades.Load())
}

func TestOneUsersTokenNeverServesAnother(t *testing.T) {
	type key struct{}
	s := startServer(t, api.Stores{})
	c := connect(t, s.url, client.WithHeaders(http.Header{"x-service": {"bff"}}), client.WithToken(func(ctx context.Context) (string, error) {
		token, _ := ctx.Value(key{}).(string)
		return token, nil
	}))
	for _, err := range client.Subscribe[Tick](context.WithValue(t.Context(), key{}, "admin-token"), c, "ticks.private", nil) {
		require.NoError(t, err)
		assert.Equal(t, "bff", s.last.Load().Header.Get("X-Service"))
		_, err = collect(client.Subscribe[Tick](t.Context(), c, "ticks.private", nil))
		requireCode(t, procedure.Unauthorized, err)
		follow[Tick](t, c, "ticks.private", nil, client.WithHeader("Authorization", "Bearer user-token")).next()
		break
	}
}

func TestATokenThatIsSlowOrFails(t *testing.T) {
	s := startServer(t, api.Stores{})
	asked, answers, offline := make(chan bool), make(chan error), errors.New("offline")
	c := connect(t, s.url, client.WithToken(func(context.Context) (string, error) {
		asked <- true
		return "user-token", <-answers
	}))
	answer := func(meanwhile func(), err error) {
		testkit.Receive(t, asked)
		meanwhile()
		answers <- err
	}
	hourly := Every{Ms: 3_600_000}

	f := follow[Tick](t, c, "ticks.forever", hourly)
	answer(func() {}, offline)
	require.ErrorIs(t, f.end(), offline)

	f = follow[Tick](t, c, "ticks.forever", hourly)
	answer(f.cancel, nil)
	assert.Equal(t, context.Canceled, f.end())

	f = follow[Tick](t, c, "ticks.forever", hourly)
	answer(c.Reconnect, nil)
	answer(func() {}, nil)
	f.next()
	s.awaitRunning(1)

	s.Cut()
	answer(func() {}, offline) // no longer final, now that it has started
	answer(func() {}, nil)
	f.next()
}

func TestASlowLoopStallsNoOtherAndIsBounded(t *testing.T) {
	s := startServer(t, api.Stores{})
	c := connect(t, s.url, client.WithMaxBacklog(64<<10))
	other := listen(t, c)
	slow := follow[Tick](t, c, "ticks.forever", api.ForeverTicks{Padding: 4 << 10})
	slow.next()
	s.awaitRunning(1) // the server was told to stop
	s.say("still here")
	hear(other, "still here")

	for n := 2; ; n++ {
		select {
		case tick := <-slow.events:
			require.Equal(t, n, tick.N)
		case err := <-slow.ended:
			requireCode(t, client.SlowSubscriber, err)
			assert.Less(t, n, 22, "no more than the backlog was kept")
			return
		}
	}
}

func TestASlowLoopWithPositionsLosesNothing(t *testing.T) {
	for _, backlog := range []int64{1, 16 << 10} {
		s := startServer(t, api.Stores{})
		c := connect(t, s.url, client.WithMaxBacklog(backlog))
		var runs atomic.Int32
		slow, other := listen(t, c, client.WithOnStarted(func() { runs.Add(1) })), listen(t, c)
		follow[Tick](t, c, "ticks.forever", Every{Ms: 60_000}).next() // so that neither is ever alone
		_, err := client.Mutate[any](t.Context(), c, "chat.flood", api.Flood{Room: room.Room, N: 100})
		require.NoError(t, err)
		for _, f := range []*feed[api.Message]{other, slow} {
			for n := 1; n <= 100; n++ {
				hear(f, strconv.Itoa(n))
			}
		}
		assert.Greater(t, runs.Load(), int32(1))
	}
}

func TestALoopThatIsAloneHoldsTheServerBack(t *testing.T) {
	c := connect(t, startServer(t, api.Stores{}).url, client.WithMaxBacklog(1))
	ticks, err := collect(client.Subscribe[Tick](t.Context(), c, "ticks.count", api.CountTicks{N: 2000}))
	require.NoError(t, err)
	assert.Len(t, ticks, 2000)
}

func TestWhatIsTooLargeEndsOnlyItsOwnSubscription(t *testing.T) {
	s := startServer(t, api.Stores{}, router.WithMaxMessage(2000))
	c := connect(t, s.url, client.WithMaxMessage(100_000))
	other := listen(t, c)

	ticks, err := collect(client.Subscribe[Tick](t.Context(), c, "ticks.count", api.CountTicks{N: 1, Padding: 90_000}))
	require.NoError(t, err)
	assert.Len(t, ticks, 1)
	_, err = collect(client.Subscribe[Tick](t.Context(), c, "ticks.forever", api.ForeverTicks{EveryMs: 10, Padding: 300_000}))
	requireCode(t, client.ReplyTooLarge, err)
	s.awaitRunning(1)
	assert.EqualValues(t, 1, s.upgrades.Load())

	for _, size := range []int{3000, 3 << 20} {
		_, err = collect(client.Subscribe[any](t.Context(), c, "chat.messages", api.Room{Room: strings.Repeat("a", size)}))
		requireCode(t, procedure.PayloadTooLarge, err)
	}
	s.say("still here")
	hear(other, "still here")
}

func BenchmarkQuery(b *testing.B) {
	c := startServer(b, api.Stores{}).direct
	for b.Loop() {
		_, err := client.Query[api.User](b.Context(), c, "users.get", GetUser{ID: "1"})
		require.NoError(b, err)
	}
}

func BenchmarkEvent(b *testing.B) {
	c := startServer(b, api.Stores{}).direct
	b.ResetTimer()
	_, err := collect(client.Subscribe[Tick](b.Context(), c, "ticks.count", api.CountTicks{N: b.N}))
	require.NoError(b, err)
}
