package volexclient_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/internal/transport/frame"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Indices in api.VolexMethods.
const (
	echo, count, forever, getUser, failTicks, me, createUser = 1, 2, 3, 4, 9, 10, 14
)

// start serves the test router, and returns it with its TCP and WebSocket addresses.
func start(t *testing.T) (app *router.Router, tcp, ws string) {
	app, err := api.New(api.Stores{}, router.WithLogger(zerolog.Nop()))
	require.NoError(t, err)
	server, err := volex.New(app, api.VolexMethods)
	require.NoError(t, err)
	web := httptest.NewServer(server)
	listener := listen(t)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		assert.NoError(t, app.Shutdown(context.Background()))
		web.Close()
	})
	return app, "tcp://" + listener.Addr().String(), "ws://" + web.Listener.Addr().String()
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	return listener
}

func connect(t *testing.T, address string, opts ...volexclient.Option) *volexclient.Client {
	c, err := volexclient.New(address, opts...)
	require.NoError(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func onBoth(t *testing.T, test func(*testing.T, *router.Router, *volexclient.Client), opts ...volexclient.Option) {
	for i, name := range []string{"tcp", "websocket"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			app, tcp, ws := start(t)
			test(t, app, connect(t, []string{tcp, ws}[i], opts...))
		})
	}
}

func requireCode(t *testing.T, want procedure.Code, err error) volexclient.Error {
	t.Helper()
	var refusal *volexclient.Error
	require.ErrorAs(t, err, &refusal)
	require.Equal(t, want, refusal.Code, err)
	return *refusal
}

func sayHello(ctx context.Context, c *volexclient.Client) error {
	reply, err := volexclient.Call[api.Text](ctx, c, echo, &api.Text{Text: "hello"})
	if err == nil && reply.Text != "hello" {
		return fmt.Errorf("the echo is %q", reply.Text)
	}
	return err
}

func awaitRunning(t *testing.T, app *router.Router, want int64) {
	t.Helper()
	running := func() bool {
		stats, _ := router.Call[api.Stats](t.Context(), app, "debug.stats", nil)
		return stats.Running == want
	}
	require.Eventually(t, running, testkit.Patience, 10*time.Millisecond)
}

// ticks reads a stream to its end, checking that no tick is missing.
func ticks(t *testing.T, c *volexclient.Client, index uint64, input any, each func(n int)) (n int, _ error) {
	for tick, err := range volexclient.Subscribe[api.Tick](t.Context(), c, index, input) {
		if err != nil {
			return n, err
		}
		n++
		require.Equal(t, n, tick.N)
		if each != nil {
			each(n)
		}
	}
	return n, nil
}

func TestConcurrentCallsGetTheirOwnResults(t *testing.T) {
	onBoth(t, func(t *testing.T, _ *router.Router, c *volexclient.Client) {
		var callers sync.WaitGroup
		for i := 1; i <= 200; i++ {
			callers.Go(func() {
				user, err := volexclient.Call[api.User](t.Context(), c, getUser, api.GetUser{ID: strconv.Itoa(i)})
				assert.NoError(t, err)
				assert.Equal(t, "User "+strconv.Itoa(i), user.Name)
			})
		}
		callers.Wait()
	})
}

func TestErrors(t *testing.T) {
	onBoth(t, func(t *testing.T, _ *router.Router, c *volexclient.Client) {
		ctx := t.Context()
		_, err := volexclient.Call[api.NewUser](ctx, c, createUser, api.NewUser{Name: "A", Email: "taken@example.com"})
		assert.JSONEq(t, `{"field":"email"}`, string(requireCode(t, procedure.Conflict, err).Details))
		assert.EqualError(t, err, "CONFLICT: Email is taken")
		assert.NotErrorAs(t, err, new(*procedure.Error), "a handler that passes it on mustn't speak for the other service")

		n, err := ticks(t, c, failTicks, nil, nil)
		assert.Equal(t, 1, n)
		requireCode(t, procedure.SubscriptionError, err)

		_, err = volexclient.Call[api.Tick](ctx, c, forever, api.ForeverTicks{EveryMs: 1})
		requireCode(t, procedure.MethodMismatch, err)
		_, err = ticks(t, c, echo, api.Text{}, nil)
		requireCode(t, procedure.MethodMismatch, err)

		_, err = volexclient.Call[api.Tally](ctx, c, echo, api.Text{})
		assert.ErrorContains(t, err, "the result of method 1 doesn't fit api.Tally")
		_, err = volexclient.Call[api.Stats](ctx, c, echo, nil)
		assert.ErrorContains(t, err, "field Stats.Goroutines: has no Volex number")
		_, err = volexclient.Call[api.Text](ctx, c, echo, api.Mark{})
		assert.ErrorContains(t, err, "input of method 1: the union")
		_, err = volexclient.Call[api.Text](ctx, c, echo, api.Text{Text: strings.Repeat("x", 1000)})
		requireCode(t, procedure.PayloadTooLarge, err)
		_, err = ticks(t, c, count, api.CountTicks{N: 1, Padding: 1000}, nil)
		assert.Contains(t, requireCode(t, procedure.PayloadTooLarge, err).Message, "1000 bytes")
		require.NoError(t, sayHello(ctx, c))
	}, volexclient.WithMaxMessage(1000))
}

func TestLeavingCancelsOnTheServer(t *testing.T) {
	onBoth(t, func(t *testing.T, app *router.Router, c *volexclient.Client) {
		for _, err := range volexclient.Subscribe[api.Tick](t.Context(), c, forever, api.ForeverTicks{EveryMs: 1e6}) {
			require.NoError(t, err)
			break
		}
		awaitRunning(t, app, 0)

		ctx, cancel := context.WithCancel(t.Context())
		var last error
		for _, last = range volexclient.Subscribe[api.Tick](ctx, c, forever, api.ForeverTicks{}) {
			cancel()
		}
		cancel()
		require.ErrorIs(t, last, context.Canceled)
		awaitRunning(t, app, 0)
		require.NoError(t, sayHello(t.Context(), c))
	})
}

func TestTheClientCanBeUsedWhileHandlingAnItem(t *testing.T) {
	onBoth(t, func(t *testing.T, _ *router.Router, c *volexclient.Client) {
		n, err := ticks(t, c, forever, api.ForeverTicks{EveryMs: 1}, func(int) {
			require.NoError(t, sayHello(t.Context(), c))
			_, err := ticks(t, c, count, api.CountTicks{N: 3}, nil)
			require.NoError(t, err)
			require.NoError(t, c.Close())
		})
		assert.Equal(t, 1, n)
		assert.ErrorIs(t, err, volexclient.ErrClosed)
		assert.ErrorIs(t, sayHello(t.Context(), c), volexclient.ErrClosed)
	})
}

func TestAStreamThatIsNotRead(t *testing.T) {
	t.Run("loses nothing while it is alone", func(t *testing.T) {
		t.Parallel()
		_, tcp, _ := start(t)
		n, err := ticks(t, connect(t, tcp), count, api.CountTicks{N: 500, Padding: 64 << 10}, func(n int) {
			if n == 1 {
				time.Sleep(1500 * time.Millisecond) // longer than it could hold up another call
			}
		})
		require.NoError(t, err)
		assert.Equal(t, 500, n)
	})
	t.Run("is ended before it starves other calls", func(t *testing.T) {
		t.Parallel()
		app, tcp, _ := start(t)
		c := connect(t, tcp)
		_, err := ticks(t, c, forever, api.ForeverTicks{Padding: 64 << 10}, func(n int) {
			for running := n == 1; running; {
				require.NoError(t, sayHello(t.Context(), c))
				stats, _ := router.Call[api.Stats](t.Context(), app, "debug.stats", nil)
				running = stats.Running > 0
			}
		})
		requireCode(t, procedure.EventsLost, err)
	})
}

func TestTheNextCallReconnects(t *testing.T) {
	_, tcp, ws := start(t)
	for _, address := range []string{tcp, ws} {
		scheme, target, _ := strings.Cut(address, "://")
		relay := testkit.StartRelay(t, target)
		c := connect(t, scheme+"://"+relay.Addr)
		_, err := ticks(t, c, forever, api.ForeverTicks{EveryMs: 1e6}, func(int) { relay.Cut() })
		requireCode(t, procedure.Unavailable, err)
		assert.Error(t, errors.Unwrap(err), "the network's own")
		require.NoError(t, sayHello(t.Context(), c))
	}
}

func TestRefusedCredentialsAreAskedForAgain(t *testing.T) {
	_, _, ws := start(t)
	var asked atomic.Int32
	errNoToken := errors.New("no token yet")
	c := connect(t, ws, volexclient.WithConnHeaders(func(context.Context) (http.Header, error) {
		switch asked.Add(1) {
		case 1:
			return nil, errNoToken
		case 2:
			return http.Header{"Authorization": {"Bearer revoked"}}, nil
		default:
			return http.Header{"Authorization": {"Bearer user-token"}}, nil
		}
	}))
	require.ErrorIs(t, sayHello(t.Context(), c), errNoToken)

	n, err := ticks(t, c, count, api.CountTicks{N: 3, EveryMs: 100}, func(n int) {
		account, err := volexclient.Call[api.Account](t.Context(), c, me, nil)
		if n == 1 {
			requireCode(t, procedure.Unauthorized, err)
		} else {
			assert.Equal(t, "user", account.Name, err)
		}
	})
	require.NoError(t, err, "a stream on the old connection goes on")
	assert.Equal(t, 3, n)
	assert.EqualValues(t, 3, asked.Load())
}

func TestADrainingServerGetsNoNewCalls(t *testing.T) {
	c := connect(t, "tcp://"+mock(t, "\x03\x01\x03\x28UNAVAILABLE: The server is shutting down"))
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	require.EqualError(t, sayHello(ctx, c), "UNAVAILABLE: The server is shutting down")
	assert.ErrorContains(t, sayHello(ctx, c), "Can't connect", "it dials anew, though the old connection was open")
}

// mock answers the first request of one connection with messages, and then says nothing.
func mock(t *testing.T, messages ...string) string {
	listener := listen(t)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		conn, err := listener.Accept()
		_ = listener.Close()
		if err != nil {
			return
		}
		defer conn.Close()
		for in := frame.NewReader(conn, 1<<20, testkit.Patience); err == nil; messages = nil {
			_, err = in.Next()
			for _, message := range messages {
				_ = frame.Write(conn, []byte(message))
			}
		}
	}()
	return listener.Addr().String()
}

func TestOtherServers(t *testing.T) {
	for want, messages := range map[string][]string{
		"NOT_FOUND: unknown method": {
			"", "\x00", "\x7f\x01", "\x00\x09\x00", "\x03\x01\x01\x0eunknown method",
		},
		"INTERNAL_ERROR: it broke: badly":                  {"\x03\x01\x03\x0fit broke: badly"},
		"CONFLICT: two\nlines":                             {"\x03\x01\x03\x13CONFLICT: two\nlines"},
		"PARSE_ERROR: The server sent an unreadable error": {"\x03\x01\x03\x7f"},
	} {
		assert.EqualError(t, sayHello(t.Context(), connect(t, "tcp://"+mock(t, messages...))), want)
	}

	for _, scheme := range []string{"tcp://", "ws://"} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		assert.Equal(t, context.DeadlineExceeded, sayHello(ctx, connect(t, scheme+mock(t))), "a mute server")
		cancel()
	}

	page := httptest.NewServer(http.NotFoundHandler())
	defer page.Close()
	assert.ErrorContains(t, sayHello(t.Context(), connect(t, "ws://"+page.Listener.Addr().String())), "but got 404")
}

func TestNewRefusesMistakes(t *testing.T) {
	for _, address := range []string{
		"", "127.0.0.1:1", "tcp://127.0.0.1", "http://127.0.0.1:1", "unix://relative/path", "ws:///path",
	} {
		_, err := volexclient.New(address)
		assert.ErrorContains(t, err, "must look like tcp://host:port", address)
	}
	for want, opt := range map[string]volexclient.Option{
		"WithTLS needs": volexclient.WithTLS(&tls.Config{}),
		"WithConnHeaders needs": volexclient.WithConnHeaders(func(context.Context) (http.Header, error) {
			return nil, nil
		}),
		"WithMaxMessage must be positive": volexclient.WithMaxMessage(0),
	} {
		_, err := volexclient.New("tcp://127.0.0.1:1", opt)
		assert.ErrorContains(t, err, want)
	}
}
