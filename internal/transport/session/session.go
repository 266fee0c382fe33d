// Package session runs many calls on one connection, whatever the wire format:
// ids, cancellation, limits, backpressure, batched writes and the drain at shutdown.
//
// A transport supplies a [Protocol], which reads messages and answers through the [Session].
// A carrier, which is a WebSocket or a plain connection, cuts the bytes into those messages.
package session

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/budget"
	"github.com/treerpc/treerpc/internal/transport/outbox"
)

// A Protocol is the wire format of one session.
type Protocol interface {
	// Handle takes one message, which it must not keep. Messages come one
	// at a time and in order, so anything slow belongs in [Session.Start].
	Handle(message []byte)
	// Draining is called at shutdown, when the calls in flight have finished and the connection is about to close.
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

const (
	// streamGrace is how long a drain waits for a subscription's handler to notice that its context has ended.
	streamGrace = time.Second
	// minReplyRoom is the least room that pongs and refusals have in the queue.
	minReplyRoom = 64 << 10
)

// A Session is one connection with its calls. It is safe for concurrent use.
//
// One goroutine, the read loop, takes the peer's messages and starts or cancels calls. Each call has a
// goroutine of its own. The outbox has one while it writes, and a drain has one during shutdown.
//
// Invariants:
//   - A call is in the calls map until it is over. After that none of its messages is queued, and its
//     id is free. The check and the queueing happen under mu, so a new call never meets an old message.
//   - A call that is over may still have a handler running. It then lingers: it counts in running, and
//     keeps its share of the budget.
//   - The read loop doesn't wait behind results or events, so it sees an unsubscribe, a ping or a close
//     however far the peer is behind. It waits only for a peer that has left a queue of refusals unread,
//     and briefly for lingering calls.
//
// Locks are taken in this order: the session's, the budget's or the carrier's, the outbox's.
// None is held while waiting.
type Session struct {
	Engine *engine.Engine
	// Request holds what the connection's calls have in common. Copy it for each.
	Request engine.Request

	ctx     context.Context // carries values to calls, and never ends
	conn    net.Conn
	out     *outbox.Outbox
	budget  *budget.Budget
	carrier carrier

	impatientUntil time.Time // the read loop doesn't wait for lingering calls before this; only it uses the field

	mu       sync.Mutex
	calls    map[string]*Call
	running  int // goroutines of calls, lingering ones included
	draining bool
	awaited  callCount     // running calls that began before the drain
	ended    bool          // the read loop has stopped
	changed  outbox.Signal // notified when a call's goroutine or the read loop ends
	gone     chan<- error  // closed when both have, for an HTTP handler that waits; otherwise nil
}

type callCount struct {
	unary   int
	streams int
}

func (n *callCount) add(stream bool, delta int) {
	if stream {
		n.streams += delta
	} else {
		n.unary += delta
	}
}

func newSession(ctx context.Context, e *engine.Engine, conn net.Conn, request engine.Request) *Session {
	// These belong to the HTTP exchange that opened the connection, not to its calls.
	request.ReplyHeaders = false
	request.IdempotencyKey = ""

	out := outbox.New(conn, e.StallTimeout)
	return &Session{
		Engine:  e,
		Request: request,
		ctx:     context.WithoutCancel(ctx),
		conn:    conn,
		out:     out,
		budget:  budget.New(&e.Limits, out),
	}
}

// Context has the values of the context in which the connection was opened. It never ends.
func (s *Session) Context() context.Context { return s.ctx }

// serve is the read loop. When the connection has ended, it releases the engine's hold on it.
func (s *Session) serve(p Protocol) {
	defer s.Engine.Release()
	forgetDrain := context.AfterFunc(s.Engine.Draining, func() { s.drain(p) })
	defer forgetDrain()
	defer s.end()

	for {
		message, err := s.carrier.read()
		if err != nil {
			return
		}
		if err := handle(p, message); err != nil {
			s.logDropped(err)
			return
		}
	}
}

func handle(p Protocol, message *pool.Buffer) (err error) {
	defer core.Recover(&err)
	p.Handle(message.B)
	message.Release()
	return nil
}

func (s *Session) logDropped(err error) {
	s.Engine.Logger.Error().Err(err).Str("request_id", s.Request.ID).Msg("connection dropped")
}

// end cancels every call, and closes the connection after what is queued.
func (s *Session) end() {
	s.mu.Lock()
	s.ended = true
	for _, c := range s.calls {
		s.free(c)
	}
	s.notify()
	s.mu.Unlock()

	s.carrier.stop()
	s.out.CloseAndWait()
}

// notify tells those who wait that the read loop or a call's goroutine has ended. The lock is held.
func (s *Session) notify() {
	s.changed.Notify()
	if s.gone != nil && s.ended && s.running == 0 {
		close(s.gone)
		s.gone = nil
	}
}

// drain lets calls finish, and closes the connection. The engine has already ended its subscriptions.
func (s *Session) drain(p Protocol) {
	aborted := s.Engine.Aborted
	forgetAbort := context.AfterFunc(aborted, func() { _ = s.conn.Close() })
	defer forgetAbort()

	s.mu.Lock()
	s.draining = true
	s.mu.Unlock()

	grace, cancel := context.WithTimeout(aborted, streamGrace)
	defer cancel()
	s.await(grace, func() bool { return s.ended || s.awaited.streams == 0 })
	s.await(aborted, func() bool { return s.ended || s.awaited.unary == 0 })
	p.Draining()

	_ = s.out.Wait(aborted, 1) // the goodbye has a time limit, which mustn't be spent in the queue
	s.carrier.goodbye(Shutdown)
	s.out.WaitClosed()
}

// await blocks until done, which runs under the lock, reports true. It returns false if ctx ends first.
func (s *Session) await(ctx context.Context, done func() bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for !done() {
		if ctx.Err() != nil {
			return false
		}
		changed := s.changed.Next()
		s.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		s.mu.Lock()
	}
	return true
}

// Close ends the connection after what is queued. Call it from [Protocol.Handle], which then gets no more messages.
func (s *Session) Close(why Reason) { s.carrier.goodbye(why) }

// Reply sends a message that belongs to no running call, such as a refusal. Replies have room of their
// own in the queue, so it blocks only if the peer has left that much of them unread.
func (s *Session) Reply(message []byte) {
	for {
		full := s.admitReply(len(message))
		if full == nil {
			_ = s.carrier.write(message) // the read loop notices a dead connection
			return
		}
		<-full
	}
}

// Pong is [Session.Reply] for the answer to a ping. It never blocks: a peer
// that has yet to read a full queue of replies loses nothing by one pong less.
func (s *Session) Pong(message []byte) {
	if s.admitReply(len(message)) == nil {
		_ = s.carrier.write(message) // the read loop notices a dead connection
	}
}

func (s *Session) admitReply(size int) (full <-chan struct{}) {
	return s.out.AdmitReply(size, max(s.Engine.UnsentLimit(), minReplyRoom))
}
