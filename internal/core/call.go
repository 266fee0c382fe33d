package core

import (
	"context"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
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
	// Public returns the call's *procedure.Call.
	Public() any
}

// A Target is what all calls of one procedure have in common.
type Target struct {
	Path    string
	Kind    string
	Options *Options
	Loggers *Loggers
	Streams bool // the result is sent inside the steps, as a stream or a download
}

// A Call is the state of one call. It is also the context in which the call
// runs, through which the call and its logger are found.
//
// The exported fields are set before the first step, and never change.
// The methods are safe for concurrent use, and none holds mu while it runs the application's code.
type Call struct {
	context.Context
	*Target

	Transport string
	RequestID string
	Header    http.Header
	Addr      netip.Addr
	Stream    *Stream // nil unless the handler sends on one
	Host      Host

	// The layer of the chain that is running, and the one entered last. See Enter.
	depth, entered atomic.Int32

	auth atomic.Pointer[Auth] // nil until an auth step has run

	mu          sync.Mutex
	replyIsOpen bool
	effects     []effect
	nextEffect  Mark
	logger      *zerolog.Logger
	logContext  context.Context // the innermost step's, kept only for log/slog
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
	if auth := c.auth.Load(); auth != nil {
		return *auth
	}
	return Auth{}
}

// SetAuth replaces what the auth steps have found.
func (c *Call) SetAuth(auth Auth) { c.auth.Store(&auth) }
