package router

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/netip"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A CallOption describes the caller of [Call] or [Subscribe]. Without any, it is anonymous and has no address.
type CallOption func(*caller)

// A caller is the transport of one call in this process.
type caller struct {
	engine.Request
	engine     *engine.Engine
	procedure  *engine.Procedure
	reply      http.Header
	onPosition func(string) // may be nil
}

// WithHeader adds a request header, such as Authorization or Idempotency-Key.
func WithHeader(name, value string) CallOption {
	return func(c *caller) { c.Header.Add(name, value) }
}

// WithClientAddr sets the caller's address.
func WithClientAddr(addr netip.Addr) CallOption {
	return func(c *caller) { c.Addr = addr }
}

// WithLastEventID resumes a subscription from a position.
func WithLastEventID(position string) CallOption {
	return func(c *caller) { c.LastEventID = position }
}

// WithResponseHeader copies the response headers that the call sets into h. By default they are dropped.
func WithResponseHeader(h http.Header) CallOption {
	return func(c *caller) { c.reply = h }
}

// WithOnPosition tells f each position that a subscription reaches, which [WithLastEventID] resumes from.
// f runs on the loop's goroutine. It gets an event's position just before the loop gets the event.
func WithOnPosition(f func(position string)) CallOption {
	return func(c *caller) { c.onPosition = f }
}

// Call runs the query or mutation at a dotted path in this process, through all its middleware.
// The input and the result pass through JSON, so they are checked as a client's would be, and
// may be of any types that fit. A nil input is none.
//
// The fields of a struct or map may be files, for an upload. For a download O is [procedure.File],
// whose Body has been read into memory. A failed call's error is a [*procedure.Error], with its hidden cause.
//
// A call made within another inherits what ctx holds: its values, deadline and transaction, and the request id.
// It has no headers, identity, address or idempotency key but those that its own options and steps give it.
func Call[O any](ctx context.Context, r *Router, path string, input any, opts ...CallOption) (O, error) {
	var none O
	c, err := prepare(ctx, r, path, false, input, opts)
	if err != nil {
		return none, err
	}
	if c.procedure.Shape == engine.ShapeFile {
		return download[O](ctx, c)
	}
	reply := c.engine.Call(ctx, c.procedure, &c.Request, nil)
	maps.Copy(c.reply, reply.Header)
	if reply.Failure != nil {
		err := reply.Failure.Err()
		engine.NoteInnerFailure(ctx, err)
		return none, err
	}
	return decode[O](path, reply.Body)
}

// prepare finds the procedure, which must send a stream or not as the caller expects, and makes its request.
func prepare(ctx context.Context, r *Router, path string, stream bool, input any, opts []CallOption) (*caller, error) {
	c := newCaller(ctx, r, opts)
	p, failure := c.engine.Find(ctx, &c.Request, path)
	if failure != nil {
		return nil, failure.Err()
	}
	streams := p.Shape == engine.ShapeStream
	switch {
	case streams == stream:
	case streams && p.Kind == procedure.KindMutation:
		return nil, procedure.Errorf(procedure.MethodMismatch, "%s is a streaming mutation; use Subscribe", path)
	default:
		return nil, procedure.Errorf(procedure.MethodMismatch, "%s is a %s", path, p.Kind)
	}
	c.procedure = p
	if err := c.setInput(input); err != nil {
		return nil, fmt.Errorf("router: input of %s: %w", path, err)
	}
	return c, nil
}

func newCaller(ctx context.Context, r *Router, opts []CallOption) *caller {
	c := &caller{
		Request: engine.Request{Transport: "local", Header: http.Header{}, ReplyHeaders: true},
		engine:  opaque.Open(r),
	}
	option.Apply(c, opts)
	if c.reply == nil {
		c.reply = http.Header{}
	}
	c.IdempotencyKey = c.Header.Get("Idempotency-Key")
	c.ID = c.Header.Get("X-Request-ID")
	if outer := core.CallOf(ctx); outer != nil {
		c.within(outer)
	}
	if c.ID == "" {
		c.ID = engine.NewRequestID()
	}
	return c
}

// within makes c a call that the handler or a step of outer makes.
func (c *caller) within(outer *core.Call) {
	c.ID = cmp.Or(c.ID, outer.RequestID)
	// A user whom HTTP middleware has left in the context is the outer call's, and not this token's.
	authorization := c.Header.Get("Authorization")
	if authorization != "" && authorization != outer.Header.Get("Authorization") {
		c.MarkOwnAuthorization()
	}
}

func decode[O any](path string, data []byte) (O, error) {
	var value O
	if err := schema.Unmarshal(data, &value); err != nil {
		return value, fmt.Errorf("router: the result of %s doesn't fit %T: %w", path, value, err)
	}
	return value, nil
}
