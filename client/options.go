package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"
)

// An Option changes a [Client].
type Option func(*config)

type config struct {
	http         *http.Client
	ownTransport *http.Transport // nil if the caller gave the http.Client
	headers      http.Header
	token        func(context.Context) (string, error)
	postQueries  bool
	retry        Backoff
	reconnect    Backoff
	pingInterval time.Duration
	maxMessage   int64
	maxBacklog   int64
}

func defaults() config {
	return config{
		headers:      http.Header{},
		retry:        Backoff{Attempts: 2, Delay: 250 * time.Millisecond, MaxDelay: 10 * time.Second},
		reconnect:    Backoff{Attempts: 10, Delay: time.Second, MaxDelay: 30 * time.Second},
		pingInterval: 30 * time.Second,
		maxMessage:   32 << 20,
		maxBacklog:   8 << 20,
	}
}

func (c *config) check() error {
	var errs []error
	need := func(ok bool, option, what string) {
		if !ok {
			errs = append(errs, fmt.Errorf("client: %s needs %s", option, what))
		}
	}
	const backoff = "the zero Backoff, or positive Attempts and Delay, and a MaxDelay of at least Delay"
	need(c.retry.valid(), "WithRetry", backoff)
	need(c.reconnect.valid(), "WithReconnect", backoff)
	need(c.pingInterval >= 0, "WithPingInterval", "a positive interval, or 0 for none")
	need(c.maxMessage > 0, "WithMaxMessage", "a positive size")
	need(c.maxBacklog > 0, "WithMaxBacklog", "a positive size")
	return errors.Join(errs...)
}

// WithHTTPClient makes requests and the WebSocket upgrade through hc, with its transport and cookie jar.
// Its Timeout bounds each attempt and each dial, but no subscription.
// The default is a copy of http.DefaultTransport, which [Client.Close] closes, and no timeout.
func WithHTTPClient(hc *http.Client) Option {
	return func(c *config) { c.http = hc }
}

// WithHeaders sends these headers with every request and with the WebSocket upgrade. The default is none.
func WithHeaders(headers http.Header) Option {
	return func(c *config) {
		for name, values := range headers {
			for _, value := range values {
				c.headers.Add(name, value)
			}
		}
	}
}

// WithToken sends a bearer token, asking for it again at every attempt and every resubscribe.
// The function gets the call's context, so one client can act for many users, and must be
// safe for concurrent use. An empty token sends none, which is the default.
func WithToken(token func(context.Context) (string, error)) Option {
	return func(c *config) { c.token = token }
}

// WithPostQueries sends every query by POST, which keeps inputs out of URLs at the cost of HTTP caching.
// By default only those go by POST whose input is over 1,500 characters or whose URL is over 4,000 bytes.
func WithPostQueries() Option {
	return func(c *config) { c.postQueries = true }
}

// WithRetry says when a query or an idempotent mutation is sent again, after no reply or
// a status of 429, 502 or 503. A Retry-After beyond MaxDelay fails the call at once.
// The default is 2 attempts, from 250 ms up to 10 s.
func WithRetry(b Backoff) Option {
	return func(c *config) { c.retry = b }
}

// WithReconnect says when a lost socket is dialed again, and when a subscription resumes
// after UNAVAILABLE or RATE_LIMITED. The default is 10 attempts, from 1 s up to 30 s.
func WithReconnect(b Backoff) Option {
	return func(c *config) { c.reconnect = b }
}

// WithPingInterval sets the time between pings. Two without an answer drop the socket.
// The default is 30 s; 0 sends none.
func WithPingInterval(interval time.Duration) Option {
	return func(c *config) { c.pingInterval = interval }
}

// WithMaxMessage limits a reply, or one message of a subscription, to n bytes after decompression.
// A larger one ends its call with [ReplyTooLarge]. The default is 32 MiB.
func WithMaxMessage(n int64) Option {
	return func(c *config) { c.maxMessage = n }
}

// WithMaxBacklog limits the events that wait for one subscription's loop to about n bytes; three always fit.
// [Subscribe] says what happens past it. The default is 8 MiB.
func WithMaxBacklog(n int64) Option {
	return func(c *config) { c.maxBacklog = n }
}

// A CallOption changes one call. One that doesn't apply to the kind of call is ignored.
type CallOption func(*callConfig)

type callConfig struct {
	header         http.Header
	replyHeader    http.Header
	idempotencyKey string
	lastEventID    string
	onStarted      func()
	onPosition     func(string)
	onReset        func()
}

// WithHeader adds a request header, which replaces the client's of that name. A subscription
// shares its socket, so it can have only Authorization and the headers that the router lists for subscribes.
// The server refuses any other.
func WithHeader(name, value string) CallOption {
	return func(c *callConfig) { c.header.Add(name, value) }
}

// WithResponseHeader copies the headers of a query's or mutation's reply into h. By default they are dropped.
func WithResponseHeader(h http.Header) CallOption {
	return func(c *callConfig) { c.replyHeader = h }
}

const idempotencyHeader = "Idempotency-Key"

// WithIdempotencyKey sends a mutation with this Idempotency-Key, and lets it be retried. Give each new
// mutation a key of its own, such as rand.Text(). An empty key changes nothing. By default a mutation is sent once.
//
// Use it only where the server declares procedure.WithIdempotency: any other mutation may then run twice.
// A generated client gives those a random key, which this one replaces.
func WithIdempotencyKey(key string) CallOption {
	return func(c *callConfig) { c.idempotencyKey = cmp.Or(key, c.idempotencyKey) }
}

// WithLastEventID starts a subscription after a position. By default it starts afresh.
func WithLastEventID(position string) CallOption {
	return func(c *callConfig) { c.lastEventID = position }
}

// WithOnStarted calls f each time the server accepts the subscription, after a reconnect too.
// Like the other callbacks, it runs in the goroutine of the loop, between two events.
func WithOnStarted(f func()) CallOption {
	return func(c *callConfig) { c.onStarted = f }
}

// WithOnPosition calls f with each new position of a subscription, for a later [WithLastEventID].
// The first comes once the subscriber is attached. That of an event comes after the loop's body
// has handled it, so an event at which the loop is left counts as unseen.
func WithOnPosition(f func(position string)) CallOption {
	return func(c *callConfig) { c.onPosition = f }
}

// WithOnReset makes a subscription start afresh after EVENTS_LOST, and calls f once it is
// attached again, so that f can reload what was missed. By default EVENTS_LOST ends the subscription.
func WithOnReset(f func()) CallOption {
	return func(c *callConfig) { c.onReset = f }
}
