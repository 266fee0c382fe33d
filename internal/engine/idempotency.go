package engine

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/treerpc/treerpc/procedure"
)

// Store is router.IdempotencyStore.
type Store interface {
	Claim(ctx context.Context, key string, record []byte, ttl time.Duration) ([]byte, error)
	Swap(ctx context.Context, key string, old, next []byte, ttl time.Duration) (bool, error)
}

const (
	// lease is how long a key stays claimed after its process has died. A running call renews it.
	lease = 30 * time.Second
	// storeTimeout bounds a store operation that outlives its caller.
	storeTimeout = 5 * time.Second
	// A repeat asks the store about a running call at intervals that grow from minPoll to maxPoll.
	minPoll, maxPoll = 2 * time.Millisecond, 200 * time.Millisecond
)

var errOtherInput = procedure.Errorf(procedure.Conflict, "This Idempotency-Key was already used with another input")

var errNoSubject = errors.New("the caller's Identity has no Subject, so it could be sent another user's reply; give it one in the auth step")

// once makes handler, which is guarded, run once for each idempotency key.
func (e *Engine) once(p *Procedure, handler procedure.Handler) procedure.Handler {
	return func(ctx context.Context, public *procedure.Call) (any, error) {
		c := callOf(public)
		if c.request.IdempotencyKey == "" {
			return handler(ctx, public)
		}
		if auth := c.Auth(); auth.Identified && auth.Identity.Subject == "" {
			return nil, errNoSubject
		}
		fingerprint, err := c.fingerprint()
		if err != nil {
			return nil, err
		}
		mine := record{Version: recordVersion, Input: fingerprint, Owner: rand.Text()}
		a := attempt{call: c, key: c.storeKey(), record: mine, claim: mine.encode()}
		first, err := a.await(ctx)
		switch {
		case err != nil:
			return nil, err
		case first.Owner == mine.Owner:
			return a.run(ctx, handler)
		default:
			return first.replay(c, p)
		}
	}
}

// An attempt is one call's try at an idempotency key.
type attempt struct {
	*call
	key    string
	record record
	claim  []byte // the record while the handler runs
}

// await claims the key, or waits until the call that has it is done. It returns the record that holds the key.
func (a *attempt) await(ctx context.Context) (record, error) {
	for wait := minPoll; ; wait = min(2*wait, maxPoll) {
		// A claim cut short by the caller could hold the key for a whole lease, with nobody running.
		storeCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storeTimeout)
		stored, err := a.engine.Store.Claim(storeCtx, a.key, a.claim, lease)
		cancel()
		if err != nil {
			return record{}, procedure.Errorf(procedure.Unavailable, "The idempotency store can't be reached: %w", err)
		}
		holder, err := decodeRecord(stored)
		switch {
		case err != nil:
			return holder, err
		case holder.Input != a.record.Input:
			return holder, errOtherInput
		case holder.Done || holder.Owner == a.record.Owner:
			return holder, nil
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return holder, ctx.Err()
		}
	}
}

// run runs the handler, whether or not the caller stays, and stores its outcome.
func (a *attempt) run(ctx context.Context, handler procedure.Handler) (any, error) {
	detached := context.WithoutCancel(ctx)
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		detached, cancel = context.WithDeadline(detached, deadline)
		defer cancel()
	}
	defer a.keepClaimed()()

	before := a.replyHeaders()
	result, err := handler(detached, a.public())
	if failure, ok := errors.AsType[*procedure.Error](err); ok &&
		(failure.Code == procedure.Unavailable || failure.Code == procedure.RateLimited) {
		a.swap(nil, 0)
		return nil, err
	}
	err = a.record.complete(a.call, result, err, before)
	a.swap(a.record.encode(), a.engine.Retention)
	return result, err
}

// keepClaimed renews the lease until the function that it returns is called.
func (a *attempt) keepClaimed() (stop func()) {
	done := make(chan struct{})
	timer := time.AfterFunc(lease/3, func() {
		for tick := time.Tick(lease / 3); ; {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(a.call), storeTimeout)
			_, _ = a.engine.Store.Swap(ctx, a.key, a.claim, a.claim, lease) // two more tries come before it runs out
			cancel()
			select {
			case <-tick:
			case <-done:
				return
			}
		}
	})
	return func() {
		timer.Stop()
		close(done)
	}
}

// swap replaces the claim. The mutation has run, so its caller gets the reply even if that fails.
func (a *attempt) swap(next []byte, ttl time.Duration) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(a.call), storeTimeout)
	defer cancel()
	swapped, err := a.engine.Store.Swap(ctx, a.key, a.claim, next, ttl)
	if err == nil && !swapped {
		err = fmt.Errorf("the claim was lost while the handler ran")
	}
	if err != nil {
		a.Logger().Error().Err(err).Msg("idempotency record not stored; a repeat may run the mutation again")
	}
}
