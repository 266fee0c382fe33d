package volex_test

import (
	"context"
	"encoding/hex"
	"net"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/internal/transport/frame"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The test server's indices.
const (
	textEcho  = 1
	usersGet  = 4
	accountMe = 10
)

// A site is a router served on TCP and HTTP for one test.
type site struct {
	t        *testing.T
	app      *router.Router
	server   *volex.Server
	tcp, url string
}

func testRouter(t *testing.T, opts ...router.Option) *router.Router {
	app, err := api.New(api.Stores{}, append([]router.Option{router.WithLogger(zerolog.Nop())}, opts...)...)
	require.NoError(t, err)
	return app
}

func testSite(t *testing.T, opts ...router.Option) *site {
	return serve(t, testRouter(t, opts...), api.VolexMethods)
}

func serve(t *testing.T, app *router.Router, methods map[uint64]string, opts ...volex.Option) *site {
	server, err := volex.New(app, methods, opts...)
	require.NoError(t, err)
	web := httptest.NewServer(server)
	t.Cleanup(web.Close)
	s := &site{t: t, app: app, server: server, url: web.URL}
	s.tcp = s.accept(listen(t, "tcp", "127.0.0.1:0"))
	return s
}

func listen(t *testing.T, network, address string) net.Listener {
	listener, err := net.Listen(network, address)
	require.NoError(t, err)
	return listener
}

// accept serves a listener until the test ends, and returns its address.
func (s *site) accept(listener net.Listener) string {
	served := make(chan error, 1)
	go func() { served <- s.server.Serve(listener) }()
	s.t.Cleanup(func() {
		assert.NoError(s.t, s.shutdown())
		assert.NoError(s.t, testkit.Receive(s.t, served))
	})
	return listener.Addr().String()
}

func (s *site) shutdown() error {
	ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
	defer cancel()
	return s.app.Shutdown(ctx)
}

func (s *site) awaitRunning(n int64) {
	s.t.Helper()
	require.Eventually(s.t, func() bool {
		stats, err := router.Call[api.Stats](s.t.Context(), s.app, "debug.stats", nil)
		return err == nil && stats.Running == n
	}, testkit.Patience, 5*time.Millisecond)
}

func newClient(t testing.TB, address string, opts ...volexclient.Option) *volexclient.Client {
	c, err := volexclient.New(address, opts...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, c.Close()) })
	return c
}

// raw joins hex with text, which stands between pairs of '|'.
func raw(spec string) (data []byte) {
	for i, part := range strings.Split(spec, "|") {
		if i%2 == 1 {
			data = append(data, part...)
			continue
		}
		decoded, err := hex.DecodeString(strings.ReplaceAll(part, " ", ""))
		if err != nil {
			panic(err)
		}
		data = append(data, decoded...)
	}
	return data
}

// A peer exchanges raw messages on a socket.
type peer struct {
	t     *testing.T
	conn  net.Conn // on TCP
	write func([]byte) error
	read  func() ([]byte, error)
	drop  func() error
}

func (s *site) dialTCP(t *testing.T) *peer {
	conn, err := net.Dial("tcp", s.tcp)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	in := frame.NewReader(conn, 1<<30, testkit.Patience)
	return &peer{t, conn, func(message []byte) error { return frame.Write(conn, message) }, func() ([]byte, error) {
		_ = conn.SetReadDeadline(time.Now().Add(testkit.Patience))
		message, err := in.Next()
		if err != nil {
			return nil, err
		}
		return message.B, nil
	}, conn.Close}
}

func (s *site) openWebSocket(t *testing.T) (context.Context, *websocket.Conn) {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	t.Cleanup(cancel)
	conn, _, err := websocket.Dial(ctx, s.url, nil)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.CloseNow() })
	conn.SetReadLimit(-1)
	return ctx, conn
}

func (s *site) dialWebSocket(t *testing.T) *peer {
	ctx, conn := s.openWebSocket(t)
	return &peer{
		t,
		nil,
		func(message []byte) error { return conn.Write(ctx, websocket.MessageBinary, message) },
		func() ([]byte, error) {
			_, message, err := conn.Read(ctx)
			return message, err
		},
		conn.CloseNow,
	}
}

// onSockets runs a test on TCP and on a WebSocket, each with a site of its own.
func onSockets(
	t *testing.T,
	newSite func(*testing.T, ...router.Option) *site,
	test func(*testing.T, *site, *peer),
	opts ...router.Option,
) {
	for name, dial := range map[string]func(*site, *testing.T) *peer{
		"tcp": (*site).dialTCP, "websocket": (*site).dialWebSocket,
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, opts...)
			test(t, s, dial(s, t))
		})
	}
}

func (p *peer) send(specs ...string) {
	p.t.Helper()
	for _, spec := range specs {
		require.NoError(p.t, p.write(raw(spec)))
	}
}

func (p *peer) next() []byte {
	p.t.Helper()
	message, err := p.read()
	require.NoError(p.t, err)
	return message
}

func (p *peer) expect(specs ...string) {
	p.t.Helper()
	for _, spec := range specs {
		require.Equal(p.t, raw(spec), p.next())
	}
}

// expectError takes an error with that id and code, in hex, whose string starts with text.
func (p *peer) expectError(idAndCode, text string) {
	p.t.Helper()
	message, start := p.next(), raw("03"+idAndCode)
	require.Equal(p.t, start, message[:len(start)], "%q", message)
	require.Regexp(p.t, "^(?s).{1,2}"+text, string(message[len(start):]))
}

// expectQuiet checks that the connection works, and that nothing else is on its way.
func (p *peer) expectQuiet() {
	p.t.Helper()
	p.send("80 7f 01 0c 02 |ok| 00")
	p.expect("00 7f 0c 02 |ok| 00")
}
