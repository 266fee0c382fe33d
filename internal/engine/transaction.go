package engine

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// A Unit is the engine's side of a call that a step runs in a database transaction, with its
// idempotency record inside. The step does all the storing, waiting and retrying:
//
//	Enlist → BEGIN → store Claim under Key → Attempt → store its record → COMMIT → Settle
//
// After a rollback it calls Discard, and may begin again. mu is never held while steps run.
type Unit struct {
	call *call

	mu      sync.Mutex
	claim   *claim // nil unless the call has a key
	running bool   // Attempt has not returned
	stored  []byte // the record that the latest attempt replays, if any

	began     core.Mark // the call's effects before the latest attempt
	succeeded bool      // the latest attempt returned no error

	settled bool
	result  any
	err     error
}

// Enlist returns the call's unit, which is the same each time. It decodes the input first, so
// that no transaction is open while an upload arrives. Its error is the step's to return.
func Enlist(public *procedure.Call) (*Unit, error) {
	c := callOf(public)
	if _, err := c.Input(); err != nil {
		return nil, err
	}
	c.unit.CompareAndSwap(nil, &Unit{call: c, began: c.Mark()})
	u := c.unit.Load()
	if c.keyed == nil || u.Running() {
		return u, nil
	}
	mine, err := c.keyed.bid()
	if err != nil {
		return nil, err
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.claim = mine
	return u, nil
}

func (u *Unit) mine() *claim {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.claim
}

// Key returns the name of the call's record, or "" if the call has no idempotency key.
func (u *Unit) Key() string {
	if mine := u.mine(); mine != nil {
		return mine.key
	}
	return ""
}

// Claim returns the record that holds the key while the call runs, or nil if it has no key.
func (u *Unit) Claim() []byte {
	if mine := u.mine(); mine != nil {
		return mine.encoded
	}
	return nil
}

// Retention returns how long the finished record is to be kept.
func (u *Unit) Retention() time.Duration { return u.call.engine.Retention }

// Caller returns a context that ends when the caller leaves, which that of a keyed call's steps doesn't.
func (u *Unit) Caller() context.Context {
	if u.call.keyed != nil {
		return u.call.keyed.caller
	}
	return u.call.Context
}

// CallerLeft returns the error for a repeat that stops waiting because [Unit.Caller] has ended.
func (u *Unit) CallerLeft() error { return endedBy(u.Caller()) }

// Inspect reports whether a record found under the key is finished. It fails if that is another request's.
func (u *Unit) Inspect(stored []byte) (done bool, err error) {
	holder, err := u.mine().inspect(stored)
	return holder.Done, err
}

// Running reports whether the call is within [Unit.Attempt].
func (u *Unit) Running() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.running
}

// Attempt calls next once. If stored is not nil, that finished record is replayed in the handler's place.
//
// After a success, the result is known to encode, and record is what to store under the key.
// It is nil if there is no key, on a replay, and if a step answered without running the handler.
func (u *Unit) Attempt(
	ctx context.Context, next procedure.Handler, stored []byte,
) (result any, record []byte, err error) {
	c := u.call
	began := c.Mark()
	u.mu.Lock()
	u.running = true
	u.stored = stored
	u.began = began
	u.succeeded = false
	u.mu.Unlock()
	defer func() {
		u.mu.Lock()
		defer u.mu.Unlock()
		u.running = false
	}()

	result, err = next(ctx, &c.public)
	if err != nil {
		return nil, nil, err
	}
	u.mu.Lock()
	u.succeeded = true
	u.mu.Unlock()

	buf := pool.Get()
	defer buf.Release()
	if _, err := c.request.Format.Encode(buf.B, c.procedure.Out, result); err != nil {
		return nil, nil, c.procedure.internal(err)
	}
	if c.keyed != nil && stored == nil {
		record = c.keyed.latestOutcome()
	}
	return result, record, nil
}

var errAuthInsideTransaction = errors.New(
	"the caller's Identity changed after the idempotency key was claimed; put db.Transaction() after the auth step")

// runKeyed takes the handler's place in the chain, for a call whose key the transaction holds.
func (u *Unit) runKeyed(ctx context.Context) (any, error) {
	u.mu.Lock()
	mine := u.claim
	stored := u.stored
	u.mu.Unlock()

	auth := u.call.Auth()
	if auth.Identity.Subject != mine.subject || auth.Identified == mine.anonymous {
		return nil, errAuthInsideTransaction
	}
	if stored == nil {
		return u.call.keyed.runHandler(ctx, mine)
	}
	done, err := decodeRecord(stored)
	if err != nil {
		return nil, err
	}
	return u.call.keyed.replay(done)
}

// latestOutcome returns the handler's outcome in the latest attempt, encoded, or nil if it has none.
func (k *keyed) latestOutcome() []byte {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.outcome == nil {
		return nil
	}
	return k.outcome.encode()
}

// Discard says that the latest attempt was rolled back. Its AfterSuccess functions are dropped.
// So are its response headers, if they tell of a success that has now been undone.
func (u *Unit) Discard() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.call.DropAfterSuccess(u.began)
	if u.succeeded && u.stored == nil {
		u.call.DropHeaders(u.began)
	}
}

// Settle says that the call must not run again: it has committed, or, with an error, may have.
// After a commit, its response headers and AfterSuccess functions stand whatever later steps do.
func (u *Unit) Settle(result any, err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.settled = true
	u.result = result
	u.err = err
	if err == nil {
		u.call.KeepEffects()
	}
}

// Settled returns what was given to [Unit.Settle], for a step that calls next again. It reports false before that.
func (u *Unit) Settled() (result any, err error, ok bool) { //nolint:revive // err is a value that was kept
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.result, u.err, u.settled
}

// MarkAfterSuccess returns a function that drops the AfterSuccess functions added to ctx's call from
// now on, for a transaction within a handler that is rolled back. Outside a call it does nothing.
func MarkAfterSuccess(ctx context.Context) (drop func()) {
	c := core.CallOf(ctx)
	if c == nil {
		return func() {}
	}
	mark := c.Mark()
	return func() { c.DropAfterSuccess(mark) }
}
