package engine

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// A Sink is a transport's side of a subscription. Its methods are called one at a time, and never after
// Subscribe returns. They block while the peer is behind, until ctx ends. An error ends the subscription.
type Sink interface {
	// Start says that middleware and validation have passed. It comes first, once.
	Start(ctx context.Context, meta Meta) error
	// Event sends an encoded value, which it must not keep. The position is empty if there is none.
	Event(ctx context.Context, data []byte, position string) error
	// Position says that the subscriber has everything up to position.
	Position(ctx context.Context, position string) error
}

// A subscription is a running call's stream.
type subscription struct {
	stream core.Stream
	call   *call
	sink   Sink
	end    context.CancelCauseFunc

	// The registry's lock guards these.
	subject   string
	signedOut []string // subjects whose subscriptions were ended while this one was starting

	mu      sync.Mutex // held while the sink is in use
	started bool
}

var errStreamOver = errors.New("the subscription is over")

// Subscribe runs a subscription on this goroutine until it ends. It never panics.
//
// The failure is nil for a normal end, [ShuttingDown] because of Shutdown, and has the code
// Canceled if ctx ended or the sink failed. The Meta is empty if the sink got it in Start.
func (e *Engine) Subscribe(ctx context.Context, p *Procedure, req *Request, sink Sink) (Meta, *Failure) {
	if !e.Hold() {
		return Meta{}, ShuttingDown
	}
	defer e.Release()

	s := &subscription{sink: sink}
	ctx, s.end = context.WithCancelCause(ctx)
	s.stream = core.Stream{Sender: s, LastEventID: req.LastEventID, Handle: opaque.Seal(&s.stream)}
	c := e.newCall(ctx, p, req)
	s.call, c.subscription, c.Stream = c, s, &s.stream

	e.subscriptions.add(s)
	defer e.subscriptions.remove(s)
	_, err := p.chain(&c.Call, c.public())
	c.dropInput()
	err = s.outcome(err)

	s.end(errStreamOver)
	s.mu.Lock() // waits for a Send on another goroutine
	defer s.mu.Unlock()
	var meta Meta
	if !s.started {
		meta = c.meta()
	}
	if err != nil {
		return meta, c.fail(err)
	}
	return meta, nil
}

// run starts the stream and runs the handler.
func (s *subscription) run(ctx context.Context, identity core.Identity, handler procedure.Handler) (err error) {
	c := s.call
	c.engine.subscriptions.identify(s, identity.Subject)
	if !identity.Expires.IsZero() {
		defer time.AfterFunc(time.Until(identity.Expires), func() { s.end(errExpired) }).Stop()
	}
	if err = s.start(); err == nil {
		_, err = handler(ctx, c.public())
	}
	return s.outcome(err)
}

// outcome lets the reason why the context ended outrank what the handler returned.
func (s *subscription) outcome(returned error) error {
	c := s.call
	if c.Err() == nil {
		return returned
	}
	cause := context.Cause(c.Context)
	reason, ok := cause.(*procedure.Error) //nolint:errorlint // only our own reasons count
	if !ok {
		reason = canceled(cause)
	}
	if returned != nil && !errors.Is(returned, reason) && !errors.Is(returned, cause) {
		if err := c.classify(c, returned); err.Code == procedure.SubscriptionError {
			c.fail(err) // outranked, but still worth a line in the log
		}
	}
	return reason
}

func (s *subscription) start() error {
	return s.use(func() error {
		if s.started { // middleware has called next again
			return nil
		}
		s.started = true
		return s.sink.Start(s.call.Context, s.call.meta())
	})
}

// use calls send, which uses the sink, unless the subscription is over. Its failure ends the subscription.
func (s *subscription) use(send func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	ctx := s.call.Context
	if ctx.Err() == nil {
		err := send()
		if err == nil {
			return nil
		}
		s.end(canceled(err))
	}
	return context.Cause(ctx)
}

// broken ends the subscription over a mistake of the handler's, so that no event is skipped silently.
func (s *subscription) broken(err error) error {
	s.end(s.call.internal(err))
	return context.Cause(s.call.Context)
}

// Send implements core.Sender.
func (s *subscription) Send(value any, position string) error {
	buf := pool.Get()
	defer buf.Release()
	data, err := s.call.request.Format.Encode(buf.B, s.call.procedure.Out, value)
	if err != nil {
		return s.broken(err)
	}
	buf.B = data
	return s.event(data, position)
}

// Forward implements core.Sender.
func (s *subscription) Forward(event *core.Event, position string) error {
	data, err := event.Encoded(s.call.request.Format, s.call.procedure.Out)
	if err != nil {
		return s.broken(err)
	}
	return s.event(data, position)
}

var (
	errNoPosition  = errors.New("an event has no position, though the subscription is declared WithPositions; use SendAt")
	errBadPosition = errors.New("a position must be text without control characters")
)

func (s *subscription) event(data []byte, position string) error {
	if position == "" && s.call.procedure.Positions {
		return s.broken(errNoPosition)
	}
	if !validPosition(position) {
		return s.broken(errBadPosition)
	}
	return s.use(func() error { return s.sink.Event(s.call.Context, data, position) })
}

// Mark implements core.Sender.
func (s *subscription) Mark(position string) error {
	if position == "" || !validPosition(position) {
		return s.broken(errBadPosition)
	}
	return s.use(func() error { return s.sink.Position(s.call.Context, position) })
}

func validPosition(position string) bool {
	return !strings.ContainsFunc(position, func(r rune) bool { return unicode.IsControl(r) || r == utf8.RuneError })
}
