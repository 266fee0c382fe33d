// Package volexclient calls a Volex server over TCP, TLS, a Unix socket or a WebSocket.
//
// It needs no generated code: inputs and results are Go types with the volex tags that package volex describes.
package volexclient

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"

	"github.com/treerpc/treerpc/internal/base/option"
)

// ErrClosed is the error of a call that [Client.Close] ended, or that came after it.
var ErrClosed = errors.New("volexclient: the client is closed")

// A Client makes calls to one server, all on one connection. It is safe for concurrent use.
//
// It connects at the first call, and again at the first call after the connection is lost.
// It never repeats a call, since it can't know whether the server ran it.
type Client struct {
	config
	address *url.URL

	open    context.Context // ends with Close
	close   context.CancelCauseFunc
	running sync.WaitGroup

	mu      sync.Mutex
	current *connection
}

// An Option changes a [Client].
type Option func(*config)

type config struct {
	tls        *tls.Config
	headers    func(context.Context) (http.Header, error)
	maxMessage int64
}

// WithTLS configures a tls or wss address. The default trusts the system's roots and shows no certificate.
func WithTLS(settings *tls.Config) Option {
	return func(c *config) { c.tls = settings }
}

// WithConnHeaders supplies the headers, such as credentials, with which a WebSocket is opened. The default is none.
// The function is asked for each connection, and the call after an UNAUTHORIZED error gets a new connection.
func WithConnHeaders(headers func(context.Context) (http.Header, error)) Option {
	return func(c *config) { c.headers = headers }
}

// WithMaxMessage limits a message in either direction to n bytes. The default is 4 MiB, as for a router.
// A larger input fails its call unsent. A larger reply ends the connection.
func WithMaxMessage(n int64) Option {
	return func(c *config) { c.maxMessage = n }
}

// New returns a client for an address of one of these forms. It doesn't connect yet.
//
//	tcp://host:port   tls://host:port   unix:///path   ws://host/path   wss://host/path
func New(address string, opts ...Option) (*Client, error) {
	c := &Client{config: config{maxMessage: 4 << 20}}
	option.Apply(&c.config, opts)
	var err error
	c.address, err = url.Parse(address)
	if err != nil || !dialable(c.address) {
		const forms = "tcp://host:port, tls://host:port, unix:///path, ws://host/path or wss://host/path"
		return nil, fmt.Errorf("volexclient: the address %q must look like %s", address, forms)
	}
	switch {
	case c.maxMessage <= 0:
		return nil, fmt.Errorf("volexclient: WithMaxMessage must be positive, not %d", c.maxMessage)
	case c.tls != nil && !c.secure():
		return nil, fmt.Errorf("volexclient: WithTLS needs a tls or wss address, not %s", c.address.Scheme)
	case c.headers != nil && !c.webSocket():
		return nil, fmt.Errorf(
			"volexclient: WithConnHeaders needs a ws or wss address, since %s has no headers", c.address.Scheme)
	}
	c.open, c.close = context.WithCancelCause(context.Background())
	return c, nil
}

// Close ends the calls in flight with [ErrClosed], and waits until the connection is closed. The error is always nil.
func (c *Client) Close() error {
	c.mu.Lock()
	c.close(ErrClosed)
	c.mu.Unlock()
	c.running.Wait()
	return nil
}

// begin returns a new call, on a connection that may still be opening.
func (c *Client) begin() (*call, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.open.Err() != nil {
		return nil, ErrClosed
	}
	if c.current != nil {
		added := c.current.add()
		if added != nil {
			return added, nil
		}
	}
	c.current = newConnection(c)
	first := c.current.add()
	c.running.Go(c.current.run)
	return first, nil
}
