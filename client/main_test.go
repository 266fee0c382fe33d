package client_test

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// quick retries soon, and for longer than any test waits.
var quick = client.Backoff{Attempts: 1000, Delay: time.Millisecond, MaxDelay: 20 * time.Millisecond}

func connect(t testing.TB, endpoint string, opts ...client.Option) *client.Client {
	t.Helper()
	c, err := client.New(endpoint, append([]client.Option{client.WithReconnect(quick)}, opts...)...)
	require.NoError(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

func newRouter(t testing.TB, tree router.Tree, opts ...router.Option) *router.Router {
	t.Helper()
	app, err := router.New(tree, append(opts, router.WithLogger(zerolog.Nop()))...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, app.Shutdown(context.Background())) })
	return app
}

// serve returns the endpoint of a router that lasts for the test.
func serve(t testing.TB, tree router.Tree, opts ...router.Option) string {
	t.Helper()
	return mockHTTP(t, httpadapter.New(newRouter(t, tree, opts...)).ServeHTTP)
}

// counting returns a client that adds the bytes which it receives to total.
func counting(t testing.TB, total *atomic.Int64) *http.Client {
	transport := &http.Transport{DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		return countedConn{Conn: conn, total: total}, err
	}}
	t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport}
}

type countedConn struct {
	net.Conn
	total *atomic.Int64
}

func (c countedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.total.Add(int64(n))
	return n, err
}

// A server is the test server, behind a relay that can cut it off.
type server struct {
	*testkit.Relay
	t        testing.TB
	url      string // through the relay
	direct   *client.Client
	app      atomic.Pointer[router.Router]
	upgrades atomic.Int32
	last     atomic.Pointer[http.Request]
}

func startServer(t testing.TB, stores api.Stores, opts ...router.Option) *server {
	t.Helper()
	s := &server{t: t}
	s.start(stores, opts...)
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.last.Store(r.Clone(r.Context())); r.Header.Get("Upgrade") != "" {
			s.upgrades.Add(1)
		}
		httpadapter.New(s.app.Load()).ServeHTTP(w, r)
	}))
	t.Cleanup(listener.Close)
	t.Cleanup(s.stop)
	s.Relay = testkit.StartRelay(t, listener.Listener.Addr().String())
	s.url, s.direct = "http://"+s.Addr, connect(t, listener.URL)
	return s
}

func (s *server) start(stores api.Stores, opts ...router.Option) {
	app, err := api.New(stores, append(opts, router.WithLogger(zerolog.Nop()))...)
	require.NoError(s.t, err)
	s.app.Store(app)
}

func (s *server) stop() { assert.NoError(s.t, s.app.Load().Shutdown(context.Background())) }

func (s *server) say(texts ...string) {
	for _, text := range texts {
		_, err := client.Mutate[api.Status](s.t.Context(), s.direct, "chat.send", api.Message{Room: room.Room, Text: text})
		require.NoError(s.t, err)
	}
}

// awaitRunning waits until so many of the counted handlers are running.
func (s *server) awaitRunning(n int64) {
	s.t.Helper()
	eventually(s.t, func() bool {
		stats, err := client.Query[api.Stats](s.t.Context(), s.direct, "debug.stats", nil)
		return err == nil && stats.Running == n
	})
}

func eventually(t testing.TB, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, testkit.Patience, 5*time.Millisecond)
}

var room = api.Room{Room: "lobby"}

// A feed is a subscription whose loop runs in the background, no faster than the test takes its events.
type feed[T any] struct {
	t        *testing.T
	events   chan T
	attached chan string // positions; those past its capacity are dropped
	ended    chan error
	cancel   context.CancelFunc
}

func follow[T any](t *testing.T, c *client.Client, path string, input any, opts ...client.CallOption) *feed[T] {
	ctx, cancel := context.WithCancel(t.Context())
	f := &feed[T]{t, make(chan T), make(chan string, 10), make(chan error, 1), cancel}
	opts = append(opts, client.WithOnPosition(func(position string) {
		if len(f.attached) < cap(f.attached) {
			f.attached <- position
		}
	}))
	go func() {
		var last error
		for event, err := range client.Subscribe[T](ctx, c, path, input, opts...) {
			if last = err; err == nil {
				select {
				case f.events <- event:
				case <-ctx.Done():
				}
			}
		}
		f.ended <- last
	}()
	return f
}

func (f *feed[T]) next() T {
	f.t.Helper()
	select {
	case event := <-f.events:
		return event
	case err := <-f.ended:
		require.FailNow(f.t, "the subscription ended", "%v", err)
	case <-time.After(testkit.Patience):
		require.FailNow(f.t, "no event came")
	}
	panic("unreachable")
}

func (f *feed[T]) end() error {
	f.t.Helper()
	return testkit.Receive(f.t, f.ended)
}

// listen follows the room, and returns once it is attached.
func listen(t *testing.T, c *client.Client, opts ...client.CallOption) *feed[api.Message] {
	t.Helper()
	f := follow[api.Message](t, c, "chat.messages", room, opts...)
	testkit.Receive(t, f.attached)
	return f
}

func hear(f *feed[api.Message], texts ...string) {
	f.t.Helper()
	for _, text := range texts {
		require.Equal(f.t, text, f.next().Text)
	}
}

func collect[T any](events iter.Seq2[T, error]) (all []T, err error) {
	for event, err := range events {
		if err != nil {
			return all, err
		}
		all = append(all, event)
	}
	return all, nil
}

func requireCode(t testing.TB, code procedure.Code, err error) client.Error {
	t.Helper()
	e, ok := errors.AsType[*client.Error](err)
	require.True(t, ok, "%v", err)
	require.Equal(t, code, e.Code, "%v", err)
	return *e
}

func mockHTTP(t testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// A peer is a mock's end of a socket.
type peer struct {
	*websocket.Conn
	ctx context.Context
}

type request struct {
	Type, ID, Path string
	Patches        bool
}

// read returns the zero request once the socket is gone.
func (p peer) read() (r request) {
	_, data, _ := p.Read(p.ctx)
	_ = json.Unmarshal(data, &r)
	return r
}

func (p peer) send(kind, id, more string) {
	_ = p.Write(p.ctx, websocket.MessageText, []byte(`{"type":"`+kind+`","id":"`+id+`"`+more+`}`))
}

func mockSocket(t testing.TB, serve func(peer)) string {
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	return mockHTTP(t, func(w http.ResponseWriter, r *http.Request) {
		serving.Add(1)
		defer serving.Done()
		if ws, err := websocket.Accept(w, r, nil); err == nil {
			serve(peer{ws, t.Context()})
			_ = ws.CloseNow()
		}
	})
}
