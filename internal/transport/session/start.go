package session

import (
	"context"
	"time"

	"github.com/treerpc/treerpc/internal/base/goroutine"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/budget"
	"github.com/treerpc/treerpc/procedure"
)

const (
	// maxID limits a call's id, which each of its messages repeats.
	maxID = 4 << 10
	// maxKept limits any other string that a call keeps, such as its credentials or position.
	maxKept = 64 << 10

	// lingerPatience is how long the read loop waits for canceled calls to make room for a new one.
	lingerPatience = time.Second
	// impatience is how long it then refuses calls at once, if that wait was in vain.
	impatience = 10 * time.Second
)

var duplicateID = engine.Fail(procedure.DuplicateID, "The id is in use by a running call")

// CheckIDSize refuses an id that is too long. The answer must not repeat such an id.
func CheckIDSize(size int) *engine.Failure {
	return checkSize("The id", size, maxID)
}

// CheckKept refuses a string that is too long for a call or its connection to keep.
func CheckKept(name, value string) *engine.Failure {
	if len(value) <= maxKept {
		return nil
	}
	return checkSize(engine.Quote(name), len(value), maxKept)
}

func checkSize(what string, size, limit int) *engine.Failure {
	if size > limit {
		return engine.Fail(procedure.PayloadTooLarge, "%s has %d bytes, over the limit of %d", what, size, limit)
	}
	return nil
}

// A Task is a call that a protocol wants to start.
type Task struct {
	ID     string
	Stream bool // it is a subscription, for which a drain waits only briefly
	// Request is the call's own. Start counts its JSON and position, and sets its Budget.
	Request *engine.Request
	// Kept is the size of whatever else the call keeps of its message, such as credentials or a binary input.
	Kept int
	// Run runs the call, which is over when it returns, if not before.
	Run func(*Call)
	// Exited sends the call's last message if its handler has called runtime.Goexit, so that Run never returns.
	Exited func(*Call)
}

// Start runs a call on a goroutine of its own, as soon as the connection has room for what it will send.
// It fails with DUPLICATE_ID if the id is in use, and with RATE_LIMITED past the limit on calls or the
// budget for inputs. Call it from [Protocol.Handle].
func (s *Session) Start(task Task) *engine.Failure {
	if failure := CheckIDSize(len(task.ID)); failure != nil {
		return failure
	}
	if failure := CheckKept("lastEventId", task.Request.LastEventID); failure != nil {
		return failure
	}

	c := &Call{session: s, id: task.ID, stream: task.Stream}
	claim := budget.Claim{
		Input:  len(task.Request.JSON),
		Other:  2*len(task.ID) + len(task.Request.LastEventID) + task.Kept, // the protocol has a copy of the id
		Stream: task.Stream,
	}
	failure, lingering := s.admit(c, claim)
	if lingering && s.awaitLingering() {
		failure, _ = s.admit(c, claim)
	}
	if failure != nil {
		return failure
	}

	task.Request.Budget = &c.account
	go c.run(task.Run, task.Exited)
	return nil
}

// admit registers c, or refuses it. With a refusal it reports whether lingering calls may be the cause.
func (s *Session) admit(c *Call, claim budget.Claim) (failure *engine.Failure, lingering bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	limit := s.Engine.MaxCalls
	switch {
	case s.calls[c.id] != nil:
		return duplicateID, false
	case len(s.calls) >= limit:
		return engine.Fail(procedure.RateLimited, "The connection has reached its limit of %d active calls", limit), false
	case s.running >= 2*limit:
		return engine.Fail(procedure.RateLimited,
			"The connection has reached its limit of %d running handlers; those of canceled calls have yet to return",
			2*limit), true
	}
	if failure := s.budget.Open(&c.account, claim); failure != nil {
		return failure, s.running > len(s.calls)
	}

	if s.calls == nil {
		s.calls = map[string]*Call{}
	}
	c.Context, c.cancel = context.WithCancel(s.ctx)
	s.calls[c.id] = c
	s.running++
	c.awaited = !s.draining
	if c.awaited {
		s.awaited.add(c.stream, 1)
	}
	return nil, false
}

// awaitLingering gives canceled calls a moment to return, and reports whether it has waited. Most need
// only their turn on a processor. Those that ignore their context must not keep the read loop from its work.
func (s *Session) awaitLingering() bool {
	if time.Now().Before(s.impatientUntil) {
		return false
	}
	ctx, cancel := context.WithTimeout(s.Engine.Aborted, lingerPatience)
	defer cancel()
	if !s.await(ctx, func() bool { return s.running == len(s.calls) }) {
		s.impatientUntil = time.Now().Add(impatience)
	}
	return true
}

// run is the call's goroutine.
func (c *Call) run(run, exited func(*Call)) {
	defer c.session.finished(c)
	if !c.stream {
		goroutine.GrowStack() // streams do without, since idle ones are many
	}
	if c.session.budget.AwaitRoom(c.Context) != nil {
		return // canceled before it began
	}

	returned := false
	defer func() {
		if !returned {
			exited(c)
		}
	}()
	run(c)
	returned = true
}

func (s *Session) finished(c *Call) {
	c.account.Close()

	s.mu.Lock()
	defer s.mu.Unlock()
	s.free(c)
	s.running--
	if c.awaited {
		s.awaited.add(c.stream, -1)
	}
	s.notify()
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
