// Package session runs many calls on one connection, whatever the wire format:
// ids, cancellation, limits, backpressure, batched writes and the drain at shutdown.
//
// A transport supplies a [Protocol], which reads messages and answers through the [Session].
package session

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/outbox"
)

// A Protocol is the wire format of one session.
type Protocol interface {
	// Handle takes one message, which it must not keep. Messages come one
	// at a time and in order, so anything slow belongs in [Session.Go].
	Handle(message []byte)
	// Draining says that shutdown has begun. Calls in flight finish, then the connection closes.
	Draining()
}

// A carrier cuts a connection's bytes into messages.
type carrier interface {
	// read blocks for the next message. An error ends the session.
	read() (*pool.Buffer, error)
	// write frames a message into the outbox, without blocking.
	write(message []byte) error
	// goodbye tells the peer why the connection ends, where the carrier can, and makes read fail.
	goodbye(why Reason)
	// stop frees the carrier, once read has failed.
	stop()
}

// A Reason is why the server closes a connection.
type Reason uint8

// The reasons for closing.
const (
	Shutdown  Reason = iota // the peer should come back
	Violation               // the peer broke the protocol
)

// streamGrace is how long a drain waits for a subscription's handler to notice that its context has ended.
const streamGrace = time.Second

// A Session is one connection with its calls. It is safe for concurrent use.
type Session struct {
	Engine *engine.Engine
	// Request holds what the connection's calls have in common. Copy it for each.
	Request engine.Request

	ctx     context.Context // carries values to calls, and never ends
	conn    net.Conn
	out     *outbox.Outbox
	carrier carrier

	mu       sync.Mutex // also held while a message is queued, which orders messages against the end of their call
	calls    map[string]*Call
	running  int // goroutines, some of which may have lost their id
	draining bool
	awaited  struct{ unary, streams int } // running calls that began before the drain
	ended    bool
	changed  outbox.Signal
}

func newSession(ctx context.Context, e *engine.Engine, conn net.Conn, request engine.Request) *Session {
	request.ReplyHeaders, request.IdempotencyKey = false, ""
	return &Session{Engine: e, Request: request, ctx: context.WithoutCancel(ctx), conn: conn, out: outbox.New(conn, e.StallTimeout)}
}

// serve reads messages until the connection ends, and then releases the engine's hold on it.
func (s *Session) serve(p Protocol) {
	defer s.Engine.Release()
	keepDraining := context.AfterFunc(s.Engine.Draining, func() { s.drain(p) })
	defer keepDraining()

	for {
		message, err := s.carrier.read()
		if err != nil {
			break
		}
		err = handle(p, message)
		if err != nil {
			s.Engine.Logger.Error().Err(err).Str("request_id", s.Request.ID).Msg("connection dropped")
			break
		}
	}

	s.mu.Lock()
	s.ended = true
	for _, c := range s.calls {
		s.free(c)
	}
	s.changed.Notify()
	s.mu.Unlock()

	s.carrier.stop()
	s.out.Close()
	s.out.WaitClosed()
}

func handle(p Protocol, message *pool.Buffer) (err error) {
	defer core.Recover(&err)
	p.Handle(message.B)
	message.Release()
	return nil
}

// drain lets calls finish, and closes the connection. The engine has already ended its subscriptions.
func (s *Session) drain(p Protocol) {
	keepAborting := context.AfterFunc(s.Engine.Aborted, func() { _ = s.conn.Close() })
	defer keepAborting()
	s.mu.Lock()
	s.draining = true
	s.mu.Unlock()
	p.Draining()

	grace, cancel := context.WithTimeout(s.Engine.Aborted, streamGrace)
	defer cancel()
	s.await(grace, func() bool { return s.awaited.streams == 0 })
	s.await(s.Engine.Aborted, func() bool { return s.awaited.unary == 0 })
	_ = s.out.Wait(s.Engine.Aborted, 1) // the goodbye has a time limit, which mustn't be spent in the queue
	s.carrier.goodbye(Shutdown)
	s.out.WaitClosed()
}

// await blocks until done, which runs under the lock, reports true, or ctx or the session ends.
func (s *Session) await(ctx context.Context, done func() bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for !done() && !s.ended && ctx.Err() == nil {
		changed := s.changed.Next()
		s.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		s.mu.Lock()
	}
}

// Close ends the connection after what is queued. Call it from [Protocol.Handle], which then gets no more messages.
func (s *Session) Close(why Reason) { s.carrier.goodbye(why) }

// Reply sends a message that belongs to no running call, such as a pong or a refusal.
// It has room of its own in the queue, so busy subscriptions don't hold it up.
func (s *Session) Reply(message []byte) {
	_ = s.send(s.ctx, nil, message, 2*s.Engine.MaxUnsent, false) // the read loop notices a dead connection
}

func (s *Session) send(ctx context.Context, c *Call, message []byte, limit int, last bool) error {
	for {
		s.mu.Lock()
		if c != nil && c.over {
			s.mu.Unlock()
			return errCallOver
		}
		full := s.out.Full(limit)
		if full == nil {
			if last {
				s.free(c)
			}
			if last && s.awaited.unary > 1 {
				s.out.Gather()
			}
			err := s.carrier.write(message)
			s.mu.Unlock()
			return err
		}
		s.mu.Unlock()
		select {
		case <-full:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
