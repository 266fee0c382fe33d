// Package client calls a treerpc server from Go, in the native protocol: queries and
// mutations over HTTP, and subscriptions over one shared WebSocket.
//
// [Query], [Mutate], [Stream] and [Subscribe] take a dotted path, and types of the caller's choice.
// Package codegen writes a client on top of them that has a typed method for each procedure.
//
// A failed call returns an [*Error], its context's error, or [ErrClosed].
package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// ErrClosed is the error of a call that was running when its client was closed, or began later.
var ErrClosed = errors.New("client: closed")

// A Client calls one server. It is safe for concurrent use, and meant to be shared.
// Its creator closes it.
type Client struct {
	config
	endpoint *url.URL
	socket   socket

	life context.Context // ends with Close
	end  context.CancelFunc
}

// New returns a client of the server whose httpadapter.New handler is at endpoint,
// such as "https://example.com/api/rpc". It opens nothing until it is used.
func New(endpoint string, opts ...Option) (*Client, error) {
	c := &Client{config: defaults()}
	option.Apply(&c.config, opts)
	var err error
	c.endpoint, err = url.Parse(endpoint)
	if err != nil || c.endpoint.Host == "" || c.endpoint.Scheme != "http" && c.endpoint.Scheme != "https" {
		return nil, errors.New(`client: the endpoint must be an http or https URL, such as "https://example.com/api/rpc"`)
	}
	if err := c.check(); err != nil {
		return nil, err
	}
	if c.http == nil {
		c.ownTransport = newTransport()
		c.http = &http.Client{Transport: c.ownTransport}
	}
	c.life, c.end = context.WithCancel(context.Background())
	c.socket.client = c
	return c, nil
}

// newTransport returns a transport that is ours to close. All its idle connections may be to the one host.
func newTransport() *http.Transport {
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment}
	if standard, ok := http.DefaultTransport.(*http.Transport); ok {
		transport = standard.Clone()
	}
	transport.MaxIdleConnsPerHost = 100
	return transport
}

// Close ends every call and subscription with [ErrClosed], and waits for the client's goroutines.
// It may be called more than once, and from a subscription's loop. It always returns nil.
//
// The idle connections of an http.Client given to [WithHTTPClient] are left to its owner.
func (c *Client) Close() error {
	c.end()
	c.socket.close()
	if c.ownTransport != nil {
		c.ownTransport.CloseIdleConnections()
	}
	return nil
}

// Reconnect moves every subscription to a new socket at once, with fresh credentials.
// Call it after signing in or out, or to cut short the wait between two dials.
func (c *Client) Reconnect() { c.socket.renew(nil) }

// bind returns a context that also ends with the client.
func (c *Client) bind(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(c.life, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}

// interrupted returns why a call with this context must not go on, or nil.
func (c *Client) interrupted(ctx context.Context) error {
	if c.life.Err() != nil {
		return ErrClosed
	}
	return ctx.Err()
}

// authorization returns the Authorization of one attempt, or "" to leave that to the fixed headers.
func (c *Client) authorization(ctx context.Context, call *call) (string, *Error) {
	if own := call.header.Get("Authorization"); own != "" || c.token == nil {
		return own, nil
	}
	token, err := c.token(ctx)
	switch {
	case err != nil:
		return "", localError(ClientError, "Could not get a token", err)
	case token == "":
		return "", nil
	default:
		return "Bearer " + token, nil
	}
}

// A call is one query, mutation or subscription.
type call struct {
	callConfig
	kind    procedure.Kind
	path    string
	input   []byte  // JSON, without any files; nil if there is none
	upload  *upload // nil unless the input has fields for files
	streams bool    // it is a streaming mutation
}

func newCall(kind procedure.Kind, path string, input any, opts []CallOption) (*call, *Error) {
	c := &call{kind: kind, path: path, callConfig: callConfig{header: http.Header{}}}
	option.Apply(&c.callConfig, opts)
	if c.idempotencyKey != "" && c.header.Get(idempotencyHeader) == "" {
		c.header.Set(idempotencyHeader, c.idempotencyKey)
	}
	if _, none := input.(procedure.None); none || input == nil {
		return c, nil
	}
	var err error
	// The server judges enums, and its fault names the field and the values.
	c.input, err = schema.Encoder{Unchecked: true}.Marshal(nil, input)
	if err == nil {
		c.upload, err = uploadOf(input)
	}
	if err != nil {
		return nil, localError(ClientError, "Could not encode the input", err).at(path)
	}
	return c, nil
}

// envelope returns a JSON object with the call's path and input, left open for more members.
func (c *call) envelope(kind string) []byte {
	dst := schema.AppendString([]byte(`{"type":"`+kind+`","path":`), c.path)
	if c.input != nil {
		dst = append(append(dst, `,"input":`...), c.input...)
	}
	return dst
}

func decode[O any](data []byte) (O, *Error) {
	var v, zero O
	if err := schema.Unmarshal(data, &v); err != nil {
		return zero, localError(BadResponse, fmt.Sprintf("The result doesn't fit %T", zero), err)
	}
	return v, nil
}
