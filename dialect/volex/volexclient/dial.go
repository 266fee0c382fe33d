package volexclient

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/coder/websocket"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/transport/frame"
	"github.com/treerpc/treerpc/internal/transport/outbox"
)

// stallTimeout bounds connecting, and how long the server may leave a message half sent or half taken.
const stallTimeout = 10 * time.Second

// A link is an open connection that carries messages.
type link struct {
	out   *outbox.Outbox
	read  func() (*pool.Buffer, error)
	write func(message []byte) error // into out, so without blocking
	close func()                     // at once, whatever is queued
}

func dialable(address *url.URL) bool {
	switch address.Scheme {
	case "tcp", "tls":
		return address.Port() != ""
	case "ws", "wss":
		return address.Host != ""
	default:
		return address.Scheme == "unix" && address.Host == "" && address.Path != ""
	}
}

func (c *Client) secure() bool { return c.address.Scheme == "tls" || c.address.Scheme == "wss" }

func (c *Client) webSocket() bool { return c.address.Scheme == "ws" || c.address.Scheme == "wss" }

func (c *Client) dial(ctx context.Context) (*link, error) {
	ctx, cancel := context.WithTimeout(ctx, stallTimeout)
	defer cancel()
	conn, err := c.dialConn(ctx)
	if err != nil {
		return nil, err
	}
	l := &link{out: outbox.New(conn, stallTimeout)}
	l.close = func() {
		if secure, ok := conn.(*tls.Conn); ok {
			_ = secure.NetConn().Close() // its own Close may wait for the peer
		}
		_ = conn.Close()
	}
	if !c.webSocket() {
		l.read = frame.NewReader(conn, c.maxMessage, stallTimeout).Next
		l.write = func(message []byte) error { return frame.Write(l.out, message) }
		return l, nil
	}
	if err := c.upgrade(ctx, queuedConn{Conn: conn, out: l.out}, l); err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

func (c *Client) dialConn(ctx context.Context) (net.Conn, error) {
	host := c.address.Hostname()
	port := c.address.Port()
	switch {
	case c.address.Scheme == "unix":
		return new(net.Dialer).DialContext(ctx, "unix", c.address.Path)
	case !c.secure():
		return new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(host, cmp.Or(port, "80")))
	}
	config := c.tls
	if config != nil && c.webSocket() {
		config = config.Clone()
		config.NextProtos = nil // an upgrade needs HTTP/1.1
	}
	return (&tls.Dialer{Config: config}).DialContext(ctx, "tcp", net.JoinHostPort(host, cmp.Or(port, "443")))
}

// A queuedConn writes to an outbox, so that a WebSocket's writes are batched and never block.
type queuedConn struct {
	net.Conn
	out *outbox.Outbox
}

func (c queuedConn) Write(p []byte) (int, error) { return c.out.Write(p) }

// upgrade opens a WebSocket on conn, and makes l use it.
func (c *Client) upgrade(ctx context.Context, conn net.Conn, l *link) (err error) {
	existing := func(context.Context, string, string) (net.Conn, error) { return conn, nil }
	options := &websocket.DialOptions{HTTPClient: &http.Client{
		Transport:     &http.Transport{DialContext: existing, DialTLSContext: existing},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	if c.headers != nil {
		options.HTTPHeader, err = c.headers(ctx)
		if err != nil {
			return err
		}
	}
	socket, _, err := websocket.Dial(ctx, c.address.String(), options)
	if err != nil {
		return err
	}
	socket.SetReadLimit(-1) // read applies ours

	// The library drops the connection when a context ends, so reads and writes get none.
	l.write = func(message []byte) error {
		return socket.Write(context.Background(), websocket.MessageBinary, message)
	}
	l.read = func() (*pool.Buffer, error) {
		kind, reader, err := socket.Reader(context.Background())
		if err != nil {
			return nil, err
		}
		if kind != websocket.MessageBinary {
			return nil, errors.New("the server sent text, so it doesn't speak Volex at this address")
		}
		message := pool.Get()
		return message, message.ReadAll(reader, c.maxMessage)
	}
	closeConn := l.close
	l.close = func() {
		closeConn()
		_ = socket.CloseNow()
	}
	return nil
}
