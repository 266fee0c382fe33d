package router

import (
	"context"
	"fmt"
	"iter"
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

type caller struct {
	engine.Request
	reply http.Header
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

// Call runs the query or mutation at a dotted path in this process, through all its middleware.
// The input and the result pass through JSON, so they are checked as a client's would be, and
// may be of any types that fit. A nil input is none.
//
// A failed call's error is a [*procedure.Error], with its hidden cause.
func Call[O any](ctx context.Context, r *Router, path string, input any, opts ...CallOption) (O, error) {
	var result O
	p, c, err := prepare(ctx, r, path, false, input, opts)
	if err != nil {
		return result, err
	}
	reply := opaque.Open(r).Call(ctx, p, &c.Request, nil)
	maps.Copy(c.reply, reply.Header)
	if reply.Failure != nil {
		return result, reply.Failure.Err()
	}
	return decode[O](path, reply.Body)
}

// Subscribe is [Call] for a subscription. Each loop over the sequence subscribes anew, and
// an error is its last element. Leaving the loop unsubscribes, and waits for the handler to return.
func Subscribe[O any](ctx context.Context, r *Router, path string, input any, opts ...CallOption) iter.Seq2[O, error] {
	return func(yield func(O, error) bool) {
		var zero O
		p, c, err := prepare(ctx, r, path, true, input, opts)
		if err != nil {
			yield(zero, err)
			return
		}

		// The handler has its own goroutine, or it would recover the panics of the loop's body.
		ctx, cancel := context.WithCancel(ctx)
		sink := localSink{events: make(chan string), reply: c.reply}
		var failure *engine.Failure
		go func() {
			defer close(sink.events)
			var meta engine.Meta
			meta, failure = opaque.Open(r).Subscribe(ctx, p, &c.Request, sink)
			maps.Copy(c.reply, meta.Header)
		}()
		defer func() {
			cancel()
			for range sink.events { //nolint:revive // until the handler has returned
			}
		}()

		for data := range sink.events {
			if value, err := decode[O](path, []byte(data)); !yield(value, err) || err != nil {
				return
			}
		}
		if failure != nil {
			yield(zero, failure.Err())
		}
	}
}

func prepare(ctx context.Context, r *Router, path string, stream bool, input any, opts []CallOption) (*engine.Procedure, *caller, error) {
	p, failure := opaque.Open(r).Lookup(path)
	if failure != nil {
		return nil, nil, failure.Err()
	}
	if stream != (p.Kind == procedure.KindSubscription) {
		return nil, nil, procedure.Errorf(procedure.MethodMismatch, "%s is a %s", path, p.Kind)
	}

	c := &caller{Request: engine.Request{Transport: "local", Header: http.Header{}, ReplyHeaders: true}}
	option.Apply(c, opts)
	if c.reply == nil {
		c.reply = http.Header{}
	}
	c.IdempotencyKey = c.Header.Get("Idempotency-Key")
	if c.ID = c.Header.Get("X-Request-ID"); c.ID == "" {
		if c.ID = engine.NewRequestID(); core.CallOf(ctx) != nil {
			c.ID = core.CallOf(ctx).RequestID
		}
	}
	var err error
	if c.JSON, err = (schema.Encoder{Unchecked: true}).Marshal(nil, input); err != nil {
		return nil, nil, fmt.Errorf("router: input of %s: %w", path, err)
	}
	return p, c, nil
}

func decode[O any](path string, data []byte) (O, error) {
	var value O
	if err := schema.Unmarshal(data, &value); err != nil {
		return value, fmt.Errorf("router: the result of %s doesn't fit %T: %w", path, value, err)
	}
	return value, nil
}

type localSink struct {
	events chan string
	reply  http.Header
}

func (s localSink) Start(_ context.Context, meta engine.Meta) error {
	maps.Copy(s.reply, meta.Header)
	return nil
}

func (s localSink) Event(ctx context.Context, data []byte, _ string) error {
	select {
	case s.events <- string(data):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (localSink) Position(context.Context, string) error { return nil }
