package engine

// Idempotency, in outline.
//
// A key holds one record (record.go): first a claim that names its owner (claim.go), then the outcome. The call that
// stores the claim runs the handler. A repeat polls until the record is done, and replays it in the handler's
// place. The record lives in the router's store, under a lease (lease.go), or else in the call's own
// transaction (transaction.go). These hold throughout:
//
//   - The key is claimed just before the handler, after every step, so it is scoped by the final Identity.
//   - The claim lasts until the outermost step has returned. A step that calls next again runs the
//     handler again under it. The steps' context doesn't end with the caller, so a commit goes through.
//   - A repeat never gets a success that was undone. If the handler succeeded and the call failed, the
//     call's error is recorded. Otherwise the handler's own outcome is, since a repeat passes the steps again.
//   - The key is freed only if every run of the handler said that it had done nothing.
//
// keyed.mu guards a call's own progress, and is never held while the handler or a store runs.

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// A repeat asks the store about a running call at intervals that grow from minPoll to maxPoll.
const (
	minPoll = 2 * time.Millisecond
	maxPoll = 200 * time.Millisecond
)

// keyState is what the keyed calls of one engine share.
type keyState struct {
	warnedOfCredentials atomic.Bool
	releasing           atomic.Int64 // claims in doubt that are being taken back
}

// keyed is the state of a call that has an idempotency key.
type keyed struct {
	call   *call
	caller context.Context // ends when the caller leaves, which the call's own context doesn't

	mu       sync.Mutex
	claim    *claim  // nil until it is first needed
	lease    *lease  // nil unless this call holds the key in the router's store
	outcome  *record // the handler's, in the latest attempt; nil if it hasn't returned in that one
	worked   bool    // some run of the handler may have had effects
	inner    []error // what the calls that it made have said of themselves: that they did nothing
	running  int     // runs of the handler that have not returned
	replayed bool
	ended    bool
}

// outlastCaller makes the call a keyed one, whose context keeps its deadline but doesn't end with the caller.
func (c *call) outlastCaller() context.CancelFunc {
	caller := c.Context
	c.keyed = &keyed{call: c, caller: caller}
	c.Context = context.WithoutCancel(caller)
	deadline, ok := caller.Deadline()
	if !ok {
		return func() {}
	}
	ctx, cancel := context.WithDeadline(c.Context, deadline)
	c.Context = ctx
	return cancel
}

// bid returns the call's claim, which is made once, when the input has been decoded.
func (k *keyed) bid() (*claim, error) {
	k.mu.Lock()
	known := k.claim
	k.mu.Unlock()
	auth := k.call.Auth()
	if known != nil && known.subject == auth.Identity.Subject {
		return known, nil
	}
	made, err := k.call.newClaim(auth)
	if err != nil {
		return nil, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.lease == nil {
		k.claim = made
	}
	return k.claim, nil
}

// run takes the handler's place in the chain. It runs the handler or replays a record.
func (k *keyed) run(ctx context.Context) (any, error) {
	k.call.warnOfUnseenCredentials()
	if unit := k.call.unit.Load(); unit != nil && unit.Running() {
		return unit.runKeyed(ctx)
	}
	mine, err := k.bid()
	if err != nil {
		return nil, err
	}
	done, err := k.acquire(ctx, mine)
	if err != nil {
		return nil, err
	}
	if done != nil {
		return k.replay(*done)
	}
	return k.runHandler(ctx, mine)
}

// acquire claims the key in the router's store and returns nil, or returns the record of the call that had it.
func (k *keyed) acquire(ctx context.Context, mine *claim) (*record, error) {
	k.mu.Lock()
	held := k.lease != nil
	k.mu.Unlock()
	if held {
		return nil, nil
	}
	for wait := minPoll; ; wait = min(2*wait, maxPoll) {
		l := newLease(k.call, mine)
		stored, err := l.claim(ctx)
		if err != nil {
			k.dropClaim()
			return nil, procedure.Errorf(procedure.Unavailable, "The idempotency store can't be reached: %w", err)
		}
		holder, err := mine.inspect(stored)
		switch {
		case err != nil:
			return nil, err
		case holder.Done:
			return &holder, nil
		case holder.Owner == mine.record.Owner:
			return nil, k.hold(l)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-k.caller.Done():
			return nil, endedBy(k.caller)
		}
	}
}

// dropClaim forgets a claim that is being taken back, so that another attempt bids as a new owner.
func (k *keyed) dropClaim() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.lease == nil {
		k.claim = nil
	}
}

// hold keeps a lease that the store has granted, until finish.
func (k *keyed) hold(l *lease) error {
	k.mu.Lock()
	ended := k.ended
	if !ended && k.lease == nil {
		k.lease = l
		l.keep()
	}
	k.mu.Unlock()
	if ended {
		l.settle(nil)
		return errCallOver
	}
	return nil
}

func (k *keyed) replay(done record) (any, error) {
	k.mu.Lock()
	k.replayed = true
	k.mu.Unlock()
	return done.replay(k.call)
}

// runHandler runs the handler, and notes its outcome before any step can change the result.
func (k *keyed) runHandler(ctx context.Context, mine *claim) (any, error) {
	c := k.call
	k.mu.Lock()
	ended := k.ended
	k.running++
	k.replayed = false
	k.mu.Unlock()
	if ended {
		return nil, errCallOver
	}

	before := c.Mark()
	result, err := c.guard(ctx, c.procedure.handler)
	outcome, err := c.outcomeOf(mine, result, err, c.HeadersSince(before))

	k.mu.Lock()
	defer k.mu.Unlock()
	k.running--
	k.outcome = outcome
	k.worked = k.worked || !didNothing(err) || k.isInner(err)
	return result, err
}

// outcomeOf makes a record of a result or a classified error. It returns the
// error too, which is an internal one if the result can't be encoded.
func (c *call) outcomeOf(mine *claim, result any, err error, header http.Header) (*record, error) {
	if err == nil {
		encoded, encodeErr := core.JSON.Encode(nil, c.procedure.Out, result)
		if encodeErr == nil {
			return mine.record.succeeded(encoded, header), nil
		}
		err = c.procedure.internal(encodeErr)
	}
	coded, _ := errors.AsType[*procedure.Error](err)
	details, _ := c.encodeDetails(coded) // call.fail logs what is wrong with them
	return mine.record.failed(failureOf(coded, details), header), err
}

// didNothing reports whether a handler's error promises that it had no effects.
// A publish's doesn't: handlers write first, and then return what Publish did.
func didNothing(err error) bool {
	coded, ok := errors.AsType[*procedure.Error](err)
	if !ok || errors.Is(err, core.ErrPublish) {
		return false
	}
	return coded.Code == procedure.Unavailable || coded.Code == procedure.RateLimited
}

// NoteInnerFailure tells ctx's call, if there is one, that a call which it made has failed. That call may have done
// nothing, but this says nothing of what the outer handler had done. So passing the error on won't free a key.
func NoteInnerFailure(ctx context.Context, err error) {
	outer := core.CallOf(ctx)
	if outer == nil || !didNothing(err) {
		return
	}
	k := outer.Host.(*call).keyed
	if k == nil {
		return
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.inner = append(k.inner, err)
}

// isInner reports whether the handler has passed on the error of a call that it made. It needs mu.
func (k *keyed) isInner(err error) bool {
	return slices.ContainsFunc(k.inner, func(inner error) bool { return errors.Is(err, inner) })
}

// startOver forgets the outcome of an attempt that a step is retrying.
func (k *keyed) startOver() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.outcome = nil
}

// finish settles the key with what the steps returned, and reports whether the call was a replay.
func (k *keyed) finish(result any, failure *Failure) (replayed bool) {
	k.mu.Lock()
	k.ended = true
	replayed = k.replayed
	l := k.lease
	handlers := k.outcome
	worked := k.worked || k.running > 0
	k.mu.Unlock()
	if l == nil {
		return replayed
	}

	final := k.finalRecord(l.mine, handlers, result, failure)
	k.call.afterOuterTransaction(func(_ context.Context, fate core.Fate) {
		switch {
		case !worked || fate == core.RolledBack:
			l.settle(nil)
		case fate == core.InDoubt:
			l.settle(l.mine.record.failed(callExited, nil).encode())
		default:
			l.settle(final.encode())
		}
	})
	return false
}

// finalRecord chooses between the handler's outcome, which may be nil, and what the steps made of it.
func (k *keyed) finalRecord(mine *claim, handlers *record, result any, failure *Failure) *record {
	switch {
	case handlers != nil && (handlers.Error != nil || failure == nil):
		return handlers
	case handlers != nil:
		return mine.record.failed(failure, handlers.Header)
	case failure != nil:
		return mine.record.failed(failure, nil)
	default:
		steps, _ := k.call.outcomeOf(mine, result, nil, nil)
		return steps
	}
}
