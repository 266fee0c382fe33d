package router

import (
	"math"
	"time"

	"github.com/treerpc/treerpc/internal/engine"
)

func defaultLimits() engine.Limits {
	return engine.Limits{
		MaxMessage:   4 << 20,
		MaxDepth:     128,
		MaxFaults:    100,
		MaxCalls:     1000,
		StallTimeout: 10 * time.Second,
		PingTimeout:  time.Minute,
		Warnings:     &engine.Warnings{},
	}
}

// unlimited is as good as no limit, and a session can still double it.
const unlimited = math.MaxInt / 2

// WithMaxMessage sets the most bytes that a peer may send in one body or socket message. The default is 4 MiB.
//
// It also sizes a connection's budget: the calls of one socket or batch may together hold
// inputs of four times as much, and one that would hold more is RATE_LIMITED.
func WithMaxMessage(n int64) Option {
	return func(c *config) { c.MaxMessage = positive(c, "WithMaxMessage", n) }
}

// WithMaxDecoded limits the memory that one input takes once it is decoded, which for a list of
// empty objects is many times its size on the wire. Past it comes PAYLOAD_TOO_LARGE.
// The default is 16 times [WithMaxMessage].
func WithMaxDecoded(n int64) Option {
	return func(c *config) { c.MaxDecoded = positive(c, "WithMaxDecoded", n) }
}

// WithMaxDepth limits how deep an input may nest. The default is 128 levels, and the most is 1,000.
func WithMaxDepth(n int) Option {
	return func(c *config) {
		c.MaxDepth = positive(c, "WithMaxDepth", n)
		if n > 1000 {
			c.refuse("WithMaxDepth must be at most 1000, not %d", n)
		}
	}
}

// WithMaxFaults limits the faults listed in a validation error. The default is 100; the rest are left out.
func WithMaxFaults(n int) Option {
	return func(c *config) { c.MaxFaults = positive(c, "WithMaxFaults", n) }
}

// WithMaxCalls limits the active calls on one socket. The default is 1,000; one more is RATE_LIMITED.
func WithMaxCalls(n int) Option {
	return func(c *config) { c.MaxCalls = min(positive(c, "WithMaxCalls", n), unlimited) }
}

// WithMaxUnsent sets how many bytes may be queued for one connection before senders wait.
// The default is 1 MiB, or [WithMaxMessage] if that is less, but at least 32 KiB.
// A larger message still goes out whole.
func WithMaxUnsent(n int) Option {
	return func(c *config) { c.MaxUnsent = min(positive(c, "WithMaxUnsent", n), unlimited) }
}

// WithStallTimeout disconnects a socket or stream whose peer takes nothing of what is
// queued for that long, or leaves a message on a socket half sent. Uploads and downloads
// are held to it too, in place of the http.Server's timeouts. The default is 10 s.
func WithStallTimeout(d time.Duration) Option {
	return func(c *config) { c.StallTimeout = positive(c, "WithStallTimeout", d) }
}

// WithPingTimeout disconnects a WebSocket whose peer answers no ping for that long.
// The default is 60 s. Pings go out twice as often, which also keeps proxies from closing an idle socket.
func WithPingTimeout(d time.Duration) Option {
	return func(c *config) { c.PingTimeout = positive(c, "WithPingTimeout", d) }
}

// WithDetachedSockets lets a WebSocket's HTTP handler return as soon as the socket is open,
// which saves several KiB for each. By default it stays until the socket has closed.
//
// The socket's calls still read the values of the request's context, so use it only if nothing
// there is reused or closed when the handler returns. That rules out chi, Gin and Echo, which
// would show those calls the URL parameters of someone else's request.
func WithDetachedSockets() Option {
	return func(c *config) { c.DetachedSockets = true }
}

func positive[N ~int | ~int64](c *config, option string, n N) N {
	if n <= 0 {
		c.refuse("%s must be positive, not %v", option, n)
	}
	return n
}
