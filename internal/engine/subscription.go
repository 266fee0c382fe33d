package engine

import (
	"context"
	"errors"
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
//
// An idle subscriber keeps the stack that it has once needed, and with a step or two that is just under 4 KiB. So the
// functions that stay on it, and those that an event passes through, leave all else to helpers that return.
type subscription struct {
	stream core.Stream
	call   *call
	sink   Sink
	end    context.CancelCauseFunc

	// These are the call's. With them here, an event touches less memory for each subscriber.
	life      context.Context
	procedure *Procedure
	format    *core.Format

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

	s := e.newSubscription(ctx, p, req, sink)
	defer s.call.release()
	defer s.close() // for a goroutine that the application ends
	if !s.isMutation() {
		e.subscriptions.add(s)
		defer e.subscriptions.remove(s)
	}
	result, err := s.call.runSteps()
	return s.conclude(ctx, result, err)
}

func (e *Engine) newSubscription(ctx context.Context, p *Procedure, req *Request, sink Sink) *subscription {
	s := &subscription{procedure: p, sink: sink}
	s.life, s.end = context.WithCancelCause(ctx)
	s.ctx = s.life
	s.stream = core.Stream{Sender: s}
	if !s.isMutation() {
		s.stream.LastEventID = req.LastEventID
	}
	s.call = e.newCall(s.life, p, req)
	s.call.subscription = s
	s.call.Stream = &s.stream
	s.format = s.call.request.Format
	return s
}

// conclude ends a stream whose steps have returned, and gives the results of [Engine.Subscribe].
func (s *subscription) conclude(ctx context.Context, result any, err error) (Meta, *Failure) {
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
		_ = s.sink.Start(ctx, s.call.meta()) // the mutation has succeeded, whether or not its caller hears of it
	default:
		meta = s.call.meta()
	}
	return meta, s.call.finish(nil, err)
}

func (s *subscription) isMutation() bool { return s.procedure.Kind == procedure.KindMutation }

// close ends the stream, waits for a Send on another goroutine, and reports whether the sink was started.
func (s *subscription) close() (started bool) {
	s.end(errStreamOver)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.started
}

// run starts the stream and runs the handler.
func (s *subscription) run(ctx context.Context) error {
	c := s.call
	if ctx.Done() != c.Done() {
		stop := s.follow(ctx)
		defer stop()
	}
	timer, err := s.begin()
	if timer != nil {
		defer timer.Stop()
	}
	if err != nil {
		return s.outcome(err)
	}
	_, err = s.procedure.handler(ctx, &c.public)
	// A step has ended the handler's context. Returning nil for that must not look like the stream's own end.
	if err == nil && (errors.Is(ctx.Err(), context.DeadlineExceeded) || s.isMutation()) {
		err = ctx.Err()
	}
	return s.outcome(err)
}

// begin does what comes just before the handler. If it returns a timer, that must be stopped afterwards.
func (s *subscription) begin() (timer *time.Timer, err error) {
	c := s.call
	if s.isMutation() {
		if silence := c.request.StartAfter; silence > 0 {
			timer = time.AfterFunc(silence, func() { _ = s.start() }) // a failure ends the stream
		}
		return timer, nil
	}
	identity := c.Auth().Identity
	c.engine.subscriptions.identify(s, identity.Subject)
	if !identity.Expires.IsZero() {
		timer = time.AfterFunc(time.Until(identity.Expires), func() { s.end(errExpired) })
	}
	return timer, s.start()
}

// follow makes sends fail once ctx, which a step has derived for the handler, has ended.
// That ends only this attempt: the step may try again, or choose how the stream ends.
func (s *subscription) follow(ctx context.Context) (stop func()) {
	both, cancel := context.WithCancel(ctx)
	stopWatching := context.AfterFunc(s.life, cancel)
	s.sendIn(both, ctx)
	return func() {
		stopWatching()
		cancel()
		s.sendIn(s.life, nil)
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
	_, endedByUs := context.Cause(s.life).(*procedure.Error) //nolint:errorlint // only our own reasons count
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
func (s *subscription) start() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ready()
}

// ready comes before each use of the sink, which it starts if need be. It fails if the stream is over. The lock is held.
func (s *subscription) ready() error {
	if err := s.stopped(); err != nil || s.started {
		return err
	}
	s.started = true
	return s.used(s.sink.Start(s.ctx, s.call.meta()))
}

// used takes what the sink has returned. A failure ends the stream. The lock is held.
func (s *subscription) used(err error) error {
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
	if s.life.Err() != nil {
		return context.Cause(s.life)
	}
	if s.step != nil && s.step.Err() != nil {
		return s.step.Err()
	}
	return s.ctx.Err()
}

// broken ends the subscription over a mistake of the handler's, so that no event is skipped silently.
func (s *subscription) broken(err error) error {
	s.end(s.procedure.internal(err))
	return context.Cause(s.life)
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
	data, counted, err := encodeWithin(ctx, request.Budget, s.format, buf.B, s.procedure.Out, value)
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
	data, err := event.Encoded(s.format, s.procedure.Out)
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
	if position == "" && s.procedure.Positions {
		return s.broken(errNoPosition)
	}
	if !validPosition(position) {
		return s.broken(errBadPosition)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.ready(); err != nil {
		return err
	}
	return s.used(s.sink.Event(s.ctx, data, position))
}

// Mark implements core.Sender.
func (s *subscription) Mark(position string) error {
	if s.isMutation() {
		return nil
	}
	if position == "" || !validPosition(position) {
		return s.broken(errBadPosition)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.ready(); err != nil {
		return err
	}
	return s.used(s.sink.Position(s.ctx, position))
}

func validPosition(position string) bool {
	for _, r := range position {
		if unicode.IsControl(r) || r == utf8.RuneError {
			return false
		}
	}
	return true
}
