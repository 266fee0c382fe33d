package core

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/base/opaque"
)

// Identity is procedure.Identity.
type Identity struct {
	Subject string
	Roles   []string
	Expires time.Time
}

// A Host is the engine's side of a call.
type Host interface {
	// Input decodes and validates the input, once.
	Input() (any, error)
}

// A Call is the state of one call. It is also the context in which the call
// runs, through which the call and its logger are found.
type Call struct {
	context.Context

	Path      string
	Kind      string
	Transport string
	RequestID string
	Header    http.Header
	Addr      netip.Addr
	Stream    *Stream // nil unless a subscription
	Host      Host
	Fallback  *zerolog.Logger // for when the context has no logger
	Handle    opaque.Handle[Call]

	mu          sync.Mutex
	auth        Auth
	reply       http.Header
	replyIsOpen bool
	logger      *zerolog.Logger
}

// Auth is what a call's auth steps found.
type Auth struct {
	Identity   Identity
	Identified bool // the caller is not anonymous
	Checked    bool // an auth step ran, so the reply depends on credentials
}

type callKey struct{}

// CallOf returns the call that ctx belongs to, or nil.
func CallOf(ctx context.Context) *Call {
	c, _ := ctx.Value(callKey{}).(*Call)
	return c
}

// Value answers for the call and its logger, which is only made if someone asks.
func (c *Call) Value(key any) any {
	switch key {
	case callKey{}:
		return c
	case loggerKey:
		return c.Logger()
	}
	return c.Context.Value(key)
}

// Auth returns what the auth steps have found so far.
func (c *Call) Auth() Auth {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.auth
}

// SetAuth replaces what the auth steps have found.
func (c *Call) SetAuth(auth Auth) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.auth = auth
}

var errNoHeaders = errors.New("response headers can't be delivered: the call is on a socket, or its reply has begun")

// OpenReply lets the call set response headers.
func (c *Call) OpenReply() { c.replyIsOpen = true }

// EditReply runs edit on the response headers, if they can still be delivered.
func (c *Call) EditReply(edit func(http.Header)) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.replyIsOpen {
		return errNoHeaders
	}
	if c.reply == nil {
		c.reply = http.Header{}
	}
	edit(c.reply)
	return nil
}

// CloseReply hands over the response headers, which may be nil. No more can be set.
func (c *Call) CloseReply() http.Header {
	c.mu.Lock()
	defer c.mu.Unlock()
	reply := c.reply
	c.reply, c.replyIsOpen = nil, false
	return reply
}
