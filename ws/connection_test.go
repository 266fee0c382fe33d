package ws_test

import (
	"context"
	"net"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

func TestAMessageOverTheLimitClosesWith1009(t *testing.T) {
	p := connect(t, testRouter(t, router.WithMaxMessage(1000)))
	p.send(`{"type":"ping"}%985s`, "")
	p.expect("pong")
	p.send("%s", strings.Repeat(" ", 200_000))
	_, err := p.read()
	assert.Equal(t, websocket.StatusMessageTooBig, websocket.CloseStatus(err))
	assert.ErrorContains(t, err, "1000 bytes")
}

func TestAStalledPeerIsDroppedAndCostsLittle(t *testing.T) {
	for name, start := range map[string]func(*httptest.Server){"TCP": (*httptest.Server).Start, "TLS": (*httptest.Server).StartTLS} {
		t.Run(name, func(t *testing.T) {
			sent := make(chan int)
			server := httptest.NewUnstartedServer(ws.New(router.Must(router.Tree{
				"p": procedure.Subscription(procedure.New(), func(_ context.Context, _ any, out *procedure.Stream[string]) error {
					n, event := 0, strings.Repeat("x", 64<<10)
					for ; out.Send(event) == nil; n += len(event) { //nolint:revive // until the peer is dropped
					}
					sent <- n
					return nil
				}),
			}, router.WithStallTimeout(300*time.Millisecond))))
			start(server)
			defer server.Close()
			conn, _, err := websocket.Dial(t.Context(), server.URL, &websocket.DialOptions{HTTPClient: server.Client()})
			require.NoError(t, err)
			defer conn.CloseNow() //nolint:errcheck // the server has hung up

			peer{conn, t}.subscribe("a", "p", "null")
			assert.Less(t, testkit.Receive(t, sent), 32<<20, "no more than the queue and the kernel's buffers")
		})
	}
}

func TestOnlyAPeerThatAnswersPingsStays(t *testing.T) {
	app := testRouter(t, router.WithPingTimeout(time.Second))
	url := serve(t, ws.New(app))
	dial(t, url, nil).subscribe("mute", "ticks.forever", never) // it never reads, so it sends no pong
	lively := dial(t, url, nil)
	lively.subscribe("a", "ticks.count", `{"n":2,"everyMs":2000}`)
	lively.expect(`data a {"n":1}`, `data a {"n":2}`, "complete a")
	awaitRunning(t, app, 0)
}

func TestShutdownClosesWith1001AndNothingElse(t *testing.T) {
	release := make(chan struct{})
	app := router.Must(router.Tree{"p": procedure.Subscription(procedure.New(), func(ctx context.Context, deaf bool, out *procedure.Stream[int]) error {
		assert.NoError(t, out.Send(1))
		if <-ctx.Done(); deaf {
			<-release
		}
		return nil
	})})
	p := connect(t, app)
	for _, deaf := range []string{"false", "true"} {
		p.subscribe(deaf, "p", deaf)
		p.expect("data " + deaf + " 1")
	}
	done := make(chan error)
	go func() { done <- app.Shutdown(t.Context()) }()

	_, err := p.read()
	assert.Equal(t, websocket.StatusGoingAway, websocket.CloseStatus(err), "a handler that ignores its context doesn't hold the socket")
	close(release)
	assert.NoError(t, testkit.Receive(t, done))
}

func TestShutdownDropsWhatIsLeftWhenItsContextEnds(t *testing.T) {
	app := testRouter(t, router.WithStallTimeout(time.Hour))
	connect(t, app).subscribe("a", "ticks.forever", `{"everyMs":0,"padding":100000}`)
	awaitRunning(t, app, 1)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, app.Shutdown(ended), context.Canceled)

	patient, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	assert.NoError(t, app.Shutdown(patient))
}

// gatedListener's connections count their writes, and hold each until the gate is open.
type gatedListener struct {
	net.Listener
	writes atomic.Int64
	gate   atomic.Pointer[chan struct{}]
}

type gatedConn struct {
	net.Conn
	l *gatedListener
}

func (l *gatedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return gatedConn{conn, l}, err
}

func (c gatedConn) Write(p []byte) (int, error) {
	if gate := c.l.gate.Load(); gate != nil {
		<-*gate
		c.l.writes.Add(1)
	}
	return c.Conn.Write(p)
}

func TestWhatIsQueuedLeavesInOneWrite(t *testing.T) {
	gate := make(chan struct{})
	server := httptest.NewUnstartedServer(ws.New(router.Must(router.Tree{
		"p": procedure.Subscription(procedure.New(), func(ctx context.Context, _ any, out *procedure.Stream[int]) error {
			for range 100 {
				assert.NoError(t, out.Send(7))
			}
			close(gate)
			<-ctx.Done()
			return nil
		}),
	})))
	listener := &gatedListener{Listener: server.Listener}
	server.Listener = listener
	server.Start()
	defer server.Close()

	p := dial(t, server.URL, nil)
	listener.gate.Store(&gate)
	p.subscribe("a", "p", "null")
	for range 100 {
		p.expect("data a 7")
	}
	assert.LessOrEqual(t, listener.writes.Load(), int64(2), "the write that was under way, and one for the rest")
}
