// Package budget bounds the memory that the calls of one connection hold together,
// whether they share a socket or a batch.
//
// Two things are counted. Inputs are held for as long as their calls run, so a call that would
// overfill their budget is refused. Results leave as fast as the peer reads, so calls wait for room.
package budget

import (
	"context"
	"sync"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/outbox"
	"github.com/treerpc/treerpc/procedure"
)

// allowance is how much of each call's input isn't counted. The limit on calls bounds that
// part, and a router with a small limit on messages still takes many small subscriptions.
const allowance = 1 << 10

// A Budget belongs to one connection. It is safe for concurrent use.
//
// Invariants:
//   - inputs and encoded are the sums over the open accounts.
//   - One call at a time has the turn. It waits for room and then encodes, while the others queue
//     for the turn in order. So the unsent bytes pass their limit by at most one message.
//   - A call that has encoded waits only for the peer, never for the turn, so its bytes always leave.
//
// The lock also guards the accounts. Nothing blocks under it.
type Budget struct {
	limits *engine.Limits
	out    *outbox.Outbox

	makeTurn sync.Once     // a connection that only forwards events never needs one
	turn     chan struct{} // holds a token while a call has the turn

	mu       sync.Mutex
	inputs   int64
	encoded  int           // bytes that are encoded and not yet in the outbox
	released outbox.Signal // notified when encoded falls
}

// New returns the budget of a connection that writes to out.
// That is nil for a reply that is collected whole, whose calls wait only for each other.
func New(limits *engine.Limits, out *outbox.Outbox) *Budget {
	return &Budget{limits: limits, out: out}
}

// A Claim is what a call holds of its request.
type Claim struct {
	Input  int  // the size of the input on the wire
	Other  int  // the size of the id, the credentials and whatever else it keeps
	Stream bool // it may hold them for ever, so it never passes the limit, even alone
}

// An Account is one call's share of a Budget. It implements engine.Budget.
type Account struct {
	budget  *Budget
	claim   Claim
	inputs  int64
	encoded int
	closed  bool
}

// Open counts a new call, or refuses it with RATE_LIMITED. The caller closes the account when the call ends.
func (b *Budget) Open(a *Account, claim Claim) *engine.Failure {
	*a = Account{budget: b, claim: claim}
	if !a.keep(int64(claim.Input)) {
		return b.overfilled()
	}
	return nil
}

func (b *Budget) overfilled() *engine.Failure {
	return engine.Fail(procedure.RateLimited,
		"The calls of this connection would hold more than their limit of %d bytes of input", b.limits.InputBudget())
}

// KeepInput implements engine.Budget. The decoded input takes the place of its text.
func (a *Account) KeepInput(size int64) error {
	if !a.keep(size) {
		return a.budget.overfilled().Err()
	}
	return nil
}

// keep raises what the account holds to an input of that size. It reports false if there is no room.
func (a *Account) keep(input int64) bool {
	counted := input + int64(a.claim.Other) - allowance
	if counted <= 0 {
		return true
	}

	b := a.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if a.closed || counted <= a.inputs {
		return true
	}
	others := b.inputs - a.inputs
	passesAlone := others == 0 && !a.claim.Stream
	if others+counted > b.limits.InputBudget() && !passesAlone {
		return false
	}
	a.inputs = counted
	b.inputs = others + counted
	return true
}

// AwaitRoom blocks while the peer is behind, until ctx ends. Calls that wait go on one by one, in order.
func (b *Budget) AwaitRoom(ctx context.Context) error {
	if b.out == nil || b.out.Full(b.limits.UnsentLimit()) == nil {
		return nil
	}
	if err := b.takeTurn(ctx); err != nil {
		return err
	}
	<-b.turn
	return nil
}

// takeTurn blocks until the caller has the turn and there is room. If it fails, the caller has no turn.
func (b *Budget) takeTurn(ctx context.Context) error {
	b.makeTurn.Do(func() { b.turn = make(chan struct{}, 1) })
	select {
	case b.turn <- struct{}{}: // asking a context for its channel costs an allocation
	default:
		select {
		case b.turn <- struct{}{}:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}

	for {
		written, released := b.full()
		if written == nil && released == nil {
			return nil
		}
		select {
		case <-written:
		case <-released:
		case <-ctx.Done():
			<-b.turn
			return context.Cause(ctx)
		}
	}
}

// full returns two nil channels if there is room. Otherwise one of them is closed when there may be.
func (b *Budget) full() (written, released <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	room := b.limits.UnsentLimit() - b.encoded
	if room > 0 && b.out != nil {
		written = b.out.Full(room)
	}
	if room > 0 && written == nil {
		return nil, nil
	}
	return written, b.released.Next()
}

// BeginEncoding implements engine.Budget.
func (a *Account) BeginEncoding(ctx context.Context) error { return a.budget.takeTurn(ctx) }

// EndEncoding implements engine.Budget.
func (a *Account) EndEncoding(size int) {
	a.count(size)
	<-a.budget.turn
}

// Release implements engine.Budget.
func (a *Account) Release(size int) { a.count(-size) }

func (a *Account) count(encoded int) {
	b := a.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if a.closed {
		return
	}
	a.encoded += encoded
	b.encoded += encoded
	if encoded < 0 {
		b.released.Notify()
	}
}

// Close gives back all that the account holds. What a stray goroutine does with it afterwards isn't counted.
func (a *Account) Close() {
	b := a.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	a.closed = true
	b.inputs -= a.inputs
	b.encoded -= a.encoded
	b.released.Notify()
}
