package engine

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// A Sink is a transport's side of a stream. Its methods are called one at a time, and never after
// Subscribe returns. They block while the peer is behind, until ctx ends. An error ends the stream.
type Sink interface {
	// Start comes first, once. For a subscription it says that middleware and validation have passed. For a
	// streaming mutation it waits for the first value, a successful end, or the silence of [Request.StartAfter].
	Start(ctx context.Context, meta Meta) error
	// Event sends an encoded value, which it must not keep. The position is empty if there is none.
	Event(ctx context.Context, data []byte, position string) error
	// Position says that the subscriber has everything up to position.
	Position(ctx context.Context, position string) error
}

// A subscription is the stream of a running call, which is a subscription proper or a streaming mutation.
//
// The call's context ends through end, and the first cause given is the reason that the caller gets.
// mu is held while the sink is in use, and the sink is used only while that context is alive.
// So once Subscribe has ended the context and taken mu, the transport has the sink to itself.
type subscription struct {
	stream core.Stream
	call   *call
	sink   Sink
	end    context.CancelCauseFunc

	// The registry's lock guards these.
	subject   string
	signedOut []string // subjects whose subscriptions were ended while this one was starting

	mu      sync.Mutex
	ctx     context.Context // for the sink: it ends with the call's context, and with the handler's
	step    context.Context // the handler's, if a step has derived it; it ends a moment before ctx does
	started bool
}

var errStreamOver = errors.New("the subscription is over")

// Subscribe runs a procedure whose shape is a stream, on this goroutine, until it ends. It never panics.
//
// The failure is nil for a normal end, [ShuttingDown] because of Shutdown, and has the code
// Canceled if ctx ended or the sink failed. The Meta is empty if the sink got it in Start.
func (e *Engine) Subscribe(ctx context.Context, p *Procedure, req *Request, sink Sink) (Meta, *Failure) {
	if !e.admit(ctx, p) {
		return Meta{}, ShuttingDown
	}
	defer e.Release()

	s := &subscription{sink: sink}
	s.ctx, s.end = context.WithCancelCause(ctx)
	s.stream = core.Stream{Sender: s}
	c := e.newCall(s.ctx, p, req)
	c.subscription = s
	c.Stream = &s.stream
	s.call = c
	defer c.release()
	defer s.close() // for a goroutine that the application ends

	if !s.isMutation() {
		s.stream.LastEventID = req.LastEventID
		e.subscriptions.add(s)
		defer e.subscriptions.remove(s)
	}
	result, err := c.runSteps()
	if s.isMutation() {
		err = s.mutationOutcome(result, err)
	} else {
		err = s.outcome(err)
	}

	started := s.close()
	var meta Meta
	switch {
	case started:
	case s.isMutation() && err == nil:
		_ = sink.Start(ctx, c.meta()) // the mutation has succeeded, whether or not its caller hears of it
	default:
		meta = c.meta()
	}
	return meta, c.finish(nil, err)
}

func (s *subscription) isMutation() bool { return s.call.procedure.Kind == procedure.KindMutation }

// close ends the stream, waits for a Send on another goroutine, and reports whether the sink was started.
func (s *subscription) close() (started bool) {
	s.end(errStreamOver)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.started
}

// run starts the stream and runs the handler.
func (s *subscription) run(ctx context.Context, identity core.Identity) error {
	c := s.call
	if ctx.Done() != c.Done() {
		stop := s.follow(ctx)
		defer stop()
	}
	if s.isMutation() {
		if silence := c.request.StartAfter; silence > 0 {
			timer := time.AfterFunc(silence, func() { _ = s.start() }) // a failure ends the stream
			defer timer.Stop()
		}
	} else {
		c.engine.subscriptions.identify(s, identity.Subject)
		if !identity.Expires.IsZero() {
			timer := time.AfterFunc(time.Until(identity.Expires), func() { s.end(errExpired) })
			defer timer.Stop()
		}
		if err := s.start(); err != nil {
			return s.outcome(err)
		}
	}
	_, err := c.procedure.handler(ctx, &c.public)
	// A step has ended the handler's context. Returning nil for that must not look like the stream's own end.
	if err == nil && (errors.Is(ctx.Err(), context.DeadlineExceeded) || s.isMutation()) {
		err = ctx.Err()
	}
	return s.outcome(err)
}

// follow makes sends fail once ctx, which a step has derived for the handler, has ended.
// That ends only this attempt: the step may try again, or choose how the stream ends.
func (s *subscription) follow(ctx context.Context) (stop func()) {
	both, cancel := context.WithCancel(ctx)
	stopWatching := context.AfterFunc(s.call.Context, cancel)
	s.sendIn(both, ctx)
	return func() {
		stopWatching()
		cancel()
		s.sendIn(s.call.Context, nil)
	}
}

func (s *subscription) sendIn(ctx, step context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ctx = ctx
	s.step = step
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
		reason = endedBy(c.Context)
	}
	if returned != nil && !errors.Is(returned, reason) && !errors.Is(returned, cause) {
		if err := c.classify(c, returned); err.Code == c.procedure.Exited().Code {
			c.fail(err) // outranked, but still worth a line in the log
		}
	}
	return reason
}

// mutationOutcome is outcome for a streaming mutation whose steps have returned.
// They may have committed, so a caller that leaves now doesn't turn their success into a failure.
func (s *subscription) mutationOutcome(result any, err error) error {
	_, endedByUs := context.Cause(s.call.Context).(*procedure.Error) //nolint:errorlint // only our own reasons count
	switch {
	case err != nil || endedByUs:
		return s.outcome(err)
	case result != nil:
		return errStepResult
	default:
		return nil
	}
}

// start starts the sink, unless that has been done.
func (s *subscription) start() error { return s.use(func() error { return nil }) }

// use calls send, which uses the sink with s.ctx, unless the stream is over. It starts the sink first if need be.
// A failure ends the stream.
func (s *subscription) use(send func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.stopped(); err != nil {
		return err
	}
	var err error
	if !s.started {
		s.started = true
		err = s.sink.Start(s.ctx, s.call.meta())
	}
	if err == nil {
		err = send()
	}
	if err == nil {
		return nil
	}
	if s.ctx.Err() == nil {
		s.end(canceled(err))
	}
	return s.stopped()
}

// stopped returns why nothing can be sent, or nil. The lock is held.
func (s *subscription) stopped() error {
	if s.call.Err() != nil {
		return context.Cause(s.call.Context)
	}
	if s.step != nil && s.step.Err() != nil {
		return s.step.Err()
	}
	return s.ctx.Err()
}

// broken ends the subscription over a mistake of the handler's, so that no event is skipped silently.
func (s *subscription) broken(err error) error {
	s.end(s.call.procedure.internal(err))
	return context.Cause(s.call.Context)
}

// Send implements core.Sender.
func (s *subscription) Send(value any, position string) error {
	s.mu.Lock()
	ctx := s.ctx
	err := s.stopped()
	s.mu.Unlock()
	if err != nil {
		return err
	}

	request := &s.call.request
	buf := pool.Get()
	defer buf.Release()
	data, counted, err := encodeWithin(ctx, request.Budget, request.Format, buf.B, s.call.procedure.Out, value)
	if counted > 0 {
		defer request.Budget.Release(counted)
	}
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
	if s.isMutation() {
		position = ""
	}
	if position == "" && s.call.procedure.Positions {
		return s.broken(errNoPosition)
	}
	if !validPosition(position) {
		return s.broken(errBadPosition)
	}
	return s.use(func() error { return s.sink.Event(s.ctx, data, position) })
}

// Mark implements core.Sender.
func (s *subscription) Mark(position string) error {
	if s.isMutation() {
		return nil
	}
	if position == "" || !validPosition(position) {
		return s.broken(errBadPosition)
	}
	return s.use(func() error { return s.sink.Position(s.ctx, position) })
}

func validPosition(position string) bool {
	return !strings.ContainsFunc(position, func(r rune) bool { return unicode.IsControl(r) || r == utf8.RuneError })
}
