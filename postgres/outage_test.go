package postgres_test

import (
	"context"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

// viaRelay returns another instance on the same database of the shared server, which it reaches through a relay.
func (in *instance) viaRelay(opts ...postgres.Option) (*instance, *testkit.Relay) {
	server := testkit.SharedPostgres(in.t)
	relay := testkit.StartRelay(in.t, server.Addr)
	return connect(in.t, server.Via(relay.Addr, in.url), opts...), relay
}

func TestARepeatFindsOutWhatAnUnansweredCommitDid(t *testing.T) {
	t.Parallel()
	direct := start(t, noSweep)
	in, relay := direct.viaRelay(noSweep)
	position := direct.position()
	got := direct.follow("k")
	followed := 0
	app := in.serve(func(ctx context.Context, text string) (int64, error) {
		procedure.CallOf(ctx).AfterSuccess(func(context.Context) { followed++ })
		return in.add(ctx, text)
	}, in.Transaction(postgres.WithRetries(3)))

	relay.LoseCommit.Store(true)
	_, err := callAdd(t.Context(), app, "a", "key")
	require.Equal(t, procedure.Unavailable, codeOf(err))
	assert.Equal(t, "a", testkit.Receive(t, got), "the event needn't wait for a sweep")

	id, err := callAdd(t.Context(), app, "a", "key")
	require.NoError(t, err)
	assert.EqualValues(t, 1, id)
	assert.Zero(t, followed)
	direct.requireHistory(position, "a")
}

func TestAStepThatRetriesAnUnansweredCommitDoesNotRunItTwice(t *testing.T) {
	t.Parallel()
	in, relay := start(t).viaRelay()
	retry := around(func(ctx context.Context, call *procedure.Call, next procedure.Handler) (any, error) {
		_, err := next(ctx, call)
		require.Equal(t, procedure.Unavailable, codeOf(err))
		return next(ctx, call)
	})
	app := in.serve(in.add, retry, in.Transaction())

	relay.LoseCommit.Store(true)
	_, err := callAdd(t.Context(), app, "without a key", "")
	assert.Equal(t, procedure.Unavailable, codeOf(err))
	relay.LoseCommit.Store(true)
	_, err = callAdd(t.Context(), app, "with a key", "key")
	require.NoError(t, err)
	assert.Equal(t, []string{"without a key", "with a key"}, in.notes())
}

func TestAnUnansweredCommitInAHandlerKeepsItsKey(t *testing.T) {
	t.Parallel()
	in, relay := start(t).viaRelay()
	app := in.serve(func(ctx context.Context, text string) (int64, error) { return 0, in.Run(ctx, in.adding(text, nil)) })
	relay.LoseCommit.Store(true)
	for range 2 {
		_, err := callAdd(t.Context(), app, "a", "key")
		assert.Equal(t, procedure.Unavailable, codeOf(err))
	}
	assert.Equal(t, []string{"a"}, in.notes())
}

func TestCommitHasABoundOfItsOwn(t *testing.T) {
	t.Parallel()
	// With a key, the record is what gets no answer, so COMMIT is never sent.
	for key, want := range map[string]string{"": "may or may not", "key": "can't be reached"} {
		in, relay := start(t).viaRelay(noSweep)
		app := in.serve(func(context.Context, string) (int64, error) {
			relay.Mute.Store(true)
			return 0, nil
		}, in.Transaction(postgres.WithCommitTimeout(50*time.Millisecond)))
		_, err := callAdd(t.Context(), app, "a", key)
		relay.Cut()
		assert.Equal(t, procedure.Unavailable, codeOf(err))
		require.ErrorContains(t, err, want)
	}
}

func TestALostConnectionIsUnavailableAndFreesTheKey(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	// The backend ends before a statement, before a publish, and before the record.
	for _, doomedAt := range []int{0, 1, 2} {
		app := in.serve(func(ctx context.Context, _ string) (int64, error) {
			var pid int
			require.NoError(t, in.QueryRow(ctx, "select pg_backend_pid()").Scan(&pid))
			for i, name := range []string{"Exec", "Publish", "nothing"} {
				if i == doomedAt {
					in.exec("select pg_terminate_backend($1, 20000)", pid)
				}
				if use := in.uses()[name]; use != nil {
					if err := use(ctx); err != nil {
						return 0, err
					}
				}
			}
			return 0, nil
		}, in.Transaction())
		_, err := callAdd(t.Context(), app, "a", "key")
		assert.Equal(t, procedure.Unavailable, codeOf(err), "at %d: %v", doomedAt, err)
	}
	_, err := callAdd(t.Context(), in.serve(in.add, in.Transaction()), "a", "key")
	require.NoError(t, err)
	in.requireHistory(position, "a")
}

// A vanishingConn can go silent without the server learning of it, as when a machine loses its power.
type vanishingConn struct {
	net.Conn
	vanished atomic.Bool
}

func (c *vanishingConn) Write(p []byte) (int, error) {
	if c.vanished.Load() {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

// viaVanishing returns another instance on the same database. Calling vanish silences the connections
// that it has by then, or gives them their voice back. Later connections work.
func (in *instance) viaVanishing(opts ...postgres.Option) (_ *instance, vanish func(bool)) {
	config, err := pgxpool.ParseConfig(in.url)
	require.NoError(in.t, err)
	var mu sync.Mutex
	var conns []*vanishingConn
	config.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return true } // as if they had idled
	config.ConnConfig.DialFunc = func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		mu.Lock()
		defer mu.Unlock()
		conns = append(conns, &vanishingConn{Conn: conn})
		return conns[len(conns)-1], nil
	}
	other := connectWith(in.t, config, opts...)
	in.t.Cleanup(func() { // otherwise pgx would wait for the server to hang up
		mu.Lock()
		defer mu.Unlock()
		for _, conn := range conns {
			_ = conn.Close()
		}
	})
	return other, func(vanished bool) {
		mu.Lock()
		defer mu.Unlock()
		for _, conn := range conns {
			conn.vanished.Store(vanished)
		}
	}
}

func TestAnIdleConnectionThatHasVanishedIsPassedOver(t *testing.T) {
	t.Parallel()
	in, vanish := start(t).viaVanishing(noSweep, postgres.WithTimeout(2*time.Second))
	require.NoError(t, in.insert(t.Context(), "before"))
	vanish(true)
	ended := async(func() error {
		return in.Run(t.Context(), func(ctx context.Context) error { return in.insert(ctx, "after") })
	})
	require.NoError(t, testkit.Receive(t, ended))
	assert.Equal(t, []string{"before", "after"}, in.notes())
}

func TestASlowHandlerKeepsItsKeyAndAVanishedOneLosesIt(t *testing.T) {
	t.Parallel()
	const lease = 1500 * time.Millisecond
	other := start(t)
	in, vanish := other.viaVanishing(noSweep, postgres.WithLease(lease))
	handler := newGated(in, nil)
	first := callSlow(t.Context(), in.serve(handler.handle, in.Transaction()))
	testkit.Receive(t, handler.entered)

	repeat := callSlow(t.Context(), other.serve(other.add, other.Transaction()))
	time.Sleep(lease * 4 / 3)
	require.Empty(t, repeat)

	vanish(true)
	require.NoError(t, testkit.Receive(t, repeat))
	vanish(false)
	close(handler.gate)
	assert.Equal(t, procedure.Unavailable, codeOf(testkit.Receive(t, first)))
	assert.Equal(t, []string{"slow"}, other.notes())
}

// requireOutage wants everything that needs the database to be UNAVAILABLE, without any handler running.
func (in *instance) requireOutage(position string) {
	in.t.Helper()
	ctx := in.t.Context()
	never := func(context.Context, string) (int64, error) {
		in.t.Error("the handler ran")
		return 0, nil
	}
	app := in.route(router.Tree{
		"transaction": procedure.Mutation(procedure.New().Use(in.Transaction()), never, procedure.WithIdempotency()),
		"store":       procedure.Mutation(procedure.New(), never, procedure.WithIdempotency()),
	}, router.WithIdempotencyStore(in.IdempotencyStore()))
	call := func(path string, opts ...router.CallOption) <-chan error {
		return async(func() error {
			_, err := router.Call[int64](ctx, app, path, "", opts...)
			return err
		})
	}
	unfollowed := pubsub.NewTopic[string]("notes", pubsub.WithBroker(in.Broker())) // so it has no events in memory
	subscribe := func(after string) <-chan error {
		return async(func() error { return firstError(in.t, unfollowed, after) })
	}
	key := router.WithHeader("Idempotency-Key", "during the outage")
	results := map[string]<-chan error{
		"a publish":                async(func() error { return in.topic.Publish(ctx, "other", "a") }),
		"a position":               async(func() error { return in.uses()["Position"](ctx) }),
		"a new subscription":       subscribe(""),
		"a resume":                 subscribe(position),
		"a transaction":            call("transaction"),
		"a transaction with a key": call("transaction", key),
		"a key in the store":       call("store", key),
	}
	for name, result := range results {
		err := testkit.Receive(in.t, result)
		assert.Equal(in.t, procedure.Unavailable, codeOf(err), "%s: %v", name, err)
	}
}

// followLive is follow for a subscriber that is known to be up to date, having got an event.
func (in *instance) followLive(key string) <-chan string {
	in.t.Helper()
	got := in.follow(key)
	require.NoError(in.t, in.topic.Publish(in.t.Context(), key, "live"))
	require.Equal(in.t, "live", testkit.Receive(in.t, got))
	return got
}

// requireRecovery wants a mutation to succeed soon, and its event to reach a subscriber from before the outage.
func (in *instance) requireRecovery(got <-chan string) {
	in.t.Helper()
	app := in.serve(in.add, in.Transaction())
	eventually(in.t, "a mutation succeeds", func() bool {
		_, err := callAdd(in.t.Context(), app, "after", "after the outage")
		return err == nil
	})
	assert.Equal(in.t, "after", testkit.Receive(in.t, got))
}

func TestADatabaseThatDoesNotAnswer(t *testing.T) {
	t.Parallel()
	in, relay := start(t).viaRelay(postgres.WithTimeout(2 * time.Second))
	got := in.followLive("k")
	position := in.position()
	relay.Mute.Store(true)
	in.requireOutage(position)
	relay.Mute.Store(false)
	in.requireRecovery(got)
	relay.Cut()
}

func TestADatabaseThatIsDown(t *testing.T) {
	t.Parallel()
	server := testkit.StartPostgres(t)
	in := startAt(t, server.NewDatabase(t))
	quiet := connect(t, in.url, noSweep)
	heard := quiet.follow("k")
	got := in.followLive("k")
	require.Equal(t, "live", testkit.Receive(t, heard))
	position := in.position()
	require.NoError(t, quiet.Run(t.Context(), func(context.Context) error { return nil }))

	server.Kill()
	in.requireOutage(position)
	eventually(t, "the outage is logged", func() bool { return strings.Contains(in.log.String(), "work fails") })
	server.Restart(t)

	// This instance slept through the outage, so all its idle connections are dead.
	require.NoError(t, quiet.Run(t.Context(), func(ctx context.Context) error { return quiet.insert(ctx, "a") }))
	require.NoError(t, quiet.topic.Publish(t.Context(), "other", "a"))
	in.requireRecovery(got)
	assert.Equal(t, "after", testkit.Receive(t, heard), "the listener has come back")
	eventually(t, "the recovery is logged", func() bool { return strings.Contains(in.log.String(), "has recovered") })
}

func TestARestoreLosesLaterPositionsAndKeepsEarlierOnes(t *testing.T) {
	t.Parallel()
	server := testkit.StartPostgres(t)
	in := startAt(t, server.NewDatabase(t))
	require.NoError(t, in.topic.Publish(t.Context(), "k", "saved"))
	saved := in.position()
	restore := server.Backup(t)

	got := in.follow("k")
	require.NoError(t, in.topic.Publish(t.Context(), "k", "forgotten"))
	assert.Equal(t, "forgotten", testkit.Receive(t, got))
	forgotten := in.position()
	restore()
	assert.Equal(t, string(procedure.EventsLost), testkit.Receive(t, got))

	for _, text := range []string{"b", "c"} {
		require.NoError(t, in.Run(t.Context(), in.adding(text, nil)))
		assert.Equal(t, procedure.EventsLost, codeOf(firstError(t, in.topic, forgotten)))
	}
	assert.Equal(t, []string{"b", "c"}, in.events(saved))
}

// firstError returns what a subscription from a position gives first, which is nil for an event.
func firstError(t testing.TB, topic *pubsub.Topic[string], after string) error {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	for _, err := range topic.Events(ctx, "k", after) {
		return err
	}
	return nil
}

func TestASchemaThatIsMadeAgainLosesPositionsAndGoesOn(t *testing.T) {
	t.Parallel()
	in := start(t)
	app := in.serve(in.add, in.Transaction())
	_, err := callAdd(t.Context(), app, "before", "1")
	require.NoError(t, err)
	got := in.followLive("k")

	eventually(t, "the schema is dropped", func() bool { // that may deadlock with the sweep
		return in.Run(t.Context(), func(ctx context.Context) error {
			if _, err := in.Exec(ctx, "drop schema treerpc cascade"); err != nil {
				return err
			}
			return in.Migrate(ctx)
		}) == nil
	})
	assert.Equal(t, string(procedure.EventsLost), testkit.Receive(t, got))
	in.requireRecovery(in.follow("k"))
}
