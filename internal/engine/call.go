package engine

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// A call is the engine's state for one run of a procedure.
//
// [Engine.Call], [Engine.Subscribe] and [Engine.Download] each make one, run its steps, hand the error to
// finish, and defer release. A step may run next on a goroutine that outlives all that, so what the layers
// of the chain share is either set before the first step, or has a lock of its own.
type call struct {
	core.Call
	public    procedure.Call
	engine    *Engine
	procedure *Procedure
	request   Request

	subscription *subscription        // nil unless the procedure's shape is a stream
	download     *Download            // nil unless it is a file
	keyed        *keyed               // nil unless the call is idempotent and has a key
	unit         atomic.Pointer[Unit] // nil unless a step has given the call a transaction
	watchers     watchers

	inFlight      atomic.Bool // Shutdown is waiting for the call, and so must let the calls that it makes run
	uploadPending atomic.Bool // the request has an upload that nobody has begun to receive
	finished      bool        // finish has been called; only the transport's goroutine uses this

	decodeOnce sync.Once
	input      any
	inputErr   error
	upload     *received // set within decodeOnce; nil unless the input came with files
}

func callOf(public *procedure.Call) *call { return opaque.Open(public).Host.(*call) }

// Public implements core.Host.
func (c *call) Public() any { return &c.public }

// RequestOf returns what the transport said of a call. It must not be changed, and its input may be gone.
func RequestOf(public *procedure.Call) *Request { return &callOf(public).request }

// ProcedureOf returns the procedure that a call runs.
func ProcedureOf(public *procedure.Call) *Procedure { return callOf(public).procedure }

func (e *Engine) newCall(ctx context.Context, p *Procedure, req *Request) *call {
	c := &call{
		Call: core.Call{
			Context:   ctx,
			Target:    &p.target,
			Transport: req.Transport,
			RequestID: req.ID,
			Header:    req.Header,
			Addr:      req.Addr,
		},
		engine:    e,
		procedure: p,
		request:   *req,
	}
	c.Host = c
	opaque.Set(&c.public, &c.Call)
	c.inFlight.Store(p.Kind != procedure.KindSubscription)
	if req.Upload != nil {
		c.uploadPending.Store(true)
	}
	if req.Format == nil {
		c.request.Format = core.JSON
	}
	if req.ReplyHeaders {
		c.OpenReply()
	}
	return c
}

// Call runs a procedure whose shape is a value, on this goroutine, and appends its encoded result to dst.
// It never panics. If the application calls runtime.Goexit, it never returns; see [Procedure.Exited].
func (e *Engine) Call(ctx context.Context, p *Procedure, req *Request, dst []byte) Reply {
	if !e.admit(ctx, p) {
		return Reply{Body: dst, Failure: ShuttingDown}
	}
	defer e.Release()

	c := e.newCall(ctx, p, req)
	if p.Idempotent && req.IdempotencyKey != "" {
		cancel := c.outlastCaller()
		defer cancel()
	}
	defer c.release()

	result, err := c.runSteps()
	reply := Reply{Meta: c.meta()}
	if err == nil {
		reply.Body, _, err = encodeWithin(ctx, c.request.Budget, c.request.Format, dst, p.Out, result)
	}
	if err != nil {
		reply.Body = dst
	}
	reply.Failure = c.finish(result, err)
	return reply
}

// admit holds the engine for a call, unless Shutdown refuses it.
func (e *Engine) admit(ctx context.Context, p *Procedure) bool {
	draining := e.hold()
	if draining && (p.Kind == procedure.KindSubscription || !e.withinCall(ctx)) {
		e.Release()
		return false
	}
	return true
}

// withinCall reports whether ctx is that of a call in flight,
// which can't finish unless the calls that it makes may run.
func (e *Engine) withinCall(ctx context.Context) bool {
	outer := core.CallOf(ctx)
	if outer == nil {
		return false
	}
	c := outer.Host.(*call)
	return c.engine == e && c.inFlight.Load()
}

// runSteps runs the procedure's chain. Its error is nil or a *procedure.Error.
func (c *call) runSteps() (any, error) {
	result, err := c.procedure.chain(&c.Call, &c.public)
	c.dropInput()
	return result, err
}

var errExpired = procedure.Errorf(procedure.Unauthorized, "The credentials have expired")

// runHandler is the last layer of every chain: all middleware has passed, and the handler is next.
func runHandler(ctx context.Context, public *procedure.Call) (any, error) {
	c := callOf(public)
	if c.hasExpired() {
		return nil, errExpired
	}
	if _, err := c.Input(); err != nil {
		return nil, err
	}
	c.upload.rewind() // a step may have read the files
	switch {
	case c.subscription != nil:
		return nil, c.subscription.run(ctx)
	case c.download != nil:
		return nil, c.download.run(ctx)
	case c.keyed != nil:
		return c.keyed.run(ctx)
	default:
		return c.procedure.handler(ctx, public)
	}
}

func (c *call) hasExpired() bool {
	expires := c.Auth().Identity.Expires
	return !expires.IsZero() && !time.Now().Before(expires)
}

// meta closes the reply's headers, and returns what the call has to say in them.
func (c *call) meta() Meta {
	auth := c.Auth()
	meta := Meta{Header: c.CloseReply(), Cache: c.procedure.Cache, Auth: auth.Checked}
	if meta.Cache != nil && meta.Cache.Public && auth.Identified {
		meta.Cache = new(*meta.Cache)
		meta.Cache.Public = false
	}
	return meta
}
