package session

import (
	"context"
	"errors"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/transport/budget"
)

var errCallOver = errors.New("the call is over")

// A Call is one use of an id. Once it is over, nothing more of it is sent and the id is free.
type Call struct {
	// Context ends when the call is over. It has the values of the connection's context.
	Context context.Context

	session *Session
	id      string
	account budget.Account
	cancel  context.CancelFunc
	stream  bool
	awaited bool // it began before the drain, which therefore waits for it
	over    bool // guarded by the session's lock
}

// free ends c and frees its id. The lock is held.
func (s *Session) free(c *Call) {
	if !c.over {
		c.over = true
		delete(s.calls, c.id)
		c.cancel()
	}
}

// Cancel ends the call with that id without waiting for its handler. It reports false if there is none.
func (s *Session) Cancel(id string) bool { return s.cancel(id, false) }

// CancelStream is [Session.Cancel] for a protocol in which only streams can be stopped.
func (s *Session) CancelStream(id string) bool { return s.cancel(id, true) }

func (s *Session) cancel(id string, onlyStream bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.calls[id]
	if c == nil || onlyStream && !c.stream {
		return false
	}
	s.free(c)
	return true
}

// Wait blocks while the peer is behind, until ctx ends. It sends nothing.
func (c *Call) Wait(ctx context.Context) error {
	return c.session.out.Wait(ctx, c.session.Engine.UnsentLimit())
}

// Append queues the message that build appends to an empty buffer. It blocks while the peer is
// behind, until ctx ends, and only then calls build: an event that a thousand calls are waiting
// to send is not copied a thousand times meanwhile. build must be quick, and must not use the session.
func (c *Call) Append(ctx context.Context, build func(dst []byte) []byte) error {
	if err := c.lockWithRoom(ctx); err != nil {
		return err
	}
	defer c.session.mu.Unlock()

	buf := pool.Get()
	defer buf.Release()
	buf.B = build(buf.B)
	return c.session.carrier.write(buf.B)
}

// Send is [Call.Append] for a message that is ready. It doesn't keep it.
func (c *Call) Send(ctx context.Context, message []byte) error {
	if err := c.lockWithRoom(ctx); err != nil {
		return err
	}
	defer c.session.mu.Unlock()
	return c.session.carrier.write(message)
}

// Finish sends the call's last message, unless the call is over. The id is free by the time the peer sees it.
func (c *Call) Finish(message []byte) {
	if c.lockWithRoom(c.Context) != nil {
		return // nobody is listening
	}
	s := c.session
	defer s.mu.Unlock()

	s.free(c)
	if s.awaited.unary > 1 {
		s.out.Gather()
	}
	_ = s.carrier.write(message) // the read loop notices a dead connection
}

// lockWithRoom takes the session's lock once the call may queue a message. If it fails, the lock is not held.
func (c *Call) lockWithRoom(ctx context.Context) error {
	s := c.session
	for {
		s.mu.Lock()
		if c.over {
			s.mu.Unlock()
			return errCallOver
		}
		full := s.out.Full(s.Engine.UnsentLimit())
		if full == nil {
			return nil
		}
		s.mu.Unlock()

		select {
		case <-full:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
