package session

import (
	"context"
	"errors"
	"runtime"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

var errCallOver = errors.New("the call is over")

var duplicateID = engine.Fail(procedure.DuplicateID, "The id is in use by a running call")

// A Call is one use of an id. Once it is over, nothing more of it is sent and the id is free.
type Call struct {
	// Context ends when the call is over. It has the values of the connection's context.
	Context context.Context

	session *Session
	id      string
	stream  bool
	cancel  context.CancelFunc
	over    bool // guarded by the session's lock
}

// Go runs a call on a goroutine of its own. The call is over when run returns, if not before.
// It fails with DUPLICATE_ID if the id is in use, and RATE_LIMITED past the limit on active calls.
// A drain waits for a stream only briefly. Call Go from [Protocol.Handle].
func (s *Session) Go(id string, stream bool, run func(*Call)) *engine.Failure {
	// A canceled call frees its id at once, but its handler may linger. Stop reading rather than let those pile up.
	s.await(s.Engine.Aborted, func() bool { return s.running < 2*s.Engine.MaxCalls })

	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.calls[id] != nil:
		return duplicateID
	case len(s.calls) >= s.Engine.MaxCalls:
		return engine.Fail(procedure.RateLimited, "The connection has reached its limit of %d active calls", s.Engine.MaxCalls)
	case s.calls == nil:
		s.calls = map[string]*Call{}
	}
	c := &Call{session: s, id: id, stream: stream}
	c.Context, c.cancel = context.WithCancel(s.ctx)
	s.calls[id] = c
	s.running++

	var awaited *int
	if !s.draining {
		if awaited = &s.awaited.unary; stream {
			awaited = &s.awaited.streams
		}
		*awaited++
	}
	go func() {
		defer s.finished(c, awaited)
		if !stream {
			growStack()
		}
		run(c)
	}()
	return nil
}

// growStack gives a new goroutine the 8 KiB of stack that a call needs, while there is next to nothing to move.
// Growing in mid-call took a quarter of a small call's time. Streams do without, since idle ones are many.
//
//go:noinline
func growStack() {
	var room [5 << 10]byte
	runtime.KeepAlive(&room)
}

// CheckID fails with DUPLICATE_ID if the id is in use.
func (s *Session) CheckID(id string) *engine.Failure {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.calls[id] != nil {
		return duplicateID
	}
	return nil
}

func (s *Session) finished(c *Call, awaited *int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free(c)
	s.running--
	if awaited != nil {
		*awaited--
	}
	s.changed.Notify()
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

// Send queues a message of the call, which it doesn't keep. It blocks while the peer is behind, until ctx ends.
func (c *Call) Send(ctx context.Context, message []byte) error {
	return c.session.send(ctx, c, message, c.session.Engine.MaxUnsent, false)
}

// Finish sends the call's last message, unless the call is over. The id is free by the time the peer sees it.
func (c *Call) Finish(message []byte) {
	_ = c.session.send(c.Context, c, message, c.session.Engine.MaxUnsent, true) // fails only if nobody is listening
}
