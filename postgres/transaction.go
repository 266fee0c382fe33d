package postgres

import (
	"context"
	"errors"
	"time"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// Transaction returns a step that runs the steps after it, and the handler, in one transaction. The call's
// statements, its publishes to [DB.Broker] and its idempotency record commit together, whatever the router's store.
// Put it after the auth step. On a procedure that streams it is a start-up error, as a wrong option is.
//
// An error, a panic or a result that can't be encoded rolls back, which frees the idempotency key. COMMIT settles the
// call: AfterSuccess functions run whatever the steps before this one do next, and calling next again gives the same
// result. If no answer to COMMIT comes, the error is UNAVAILABLE, and a repeat with the key finds out what happened.
//
// A repeat passes through the later steps too, in a transaction that is rolled back.
// Inside another transaction, as with router.Call, the step makes a savepoint, and never retries.
func (db *DB) Transaction(opts ...TxOption) procedure.Middleware {
	config, err := newTxConfig(opts)
	return func(next procedure.Handler) procedure.Handler {
		if err != nil {
			panic(err)
		}
		step := &transaction{db: db, config: config, next: engine.RefuseStreams(next, refusalOfStreams)}
		return step.handle
	}
}

const refusalOfStreams = "postgres: Transaction can't wrap a procedure that streams, which would hold a connection " +
	"for as long as its client reads; use db.Run inside the handler"

// A transaction is [DB.Transaction] on one procedure.
type transaction struct {
	db     *DB
	config *txConfig
	next   procedure.Handler
}

func (t *transaction) handle(ctx context.Context, call *procedure.Call) (any, error) {
	unit, err := engine.Enlist(call)
	if err != nil {
		return nil, err
	}
	if unit.Running() && core.TransactionOf(ctx) != nil {
		return t.handleInner(ctx, call)
	}
	result, err, settled := unit.Settled()
	if settled {
		return result, err
	}
	for failures := 0; ; failures++ {
		result, err := t.attempt(ctx, unit)
		if !t.db.shouldRetry(ctx, t.config, failures, err) {
			return result, err
		}
	}
}

// handleInner is for a call that an earlier step has given a transaction already. That step keeps the record.
func (t *transaction) handleInner(ctx context.Context, call *procedure.Call) (any, error) {
	var result any
	err := t.db.runWith(ctx, t.config, func(ctx context.Context) (err error) {
		result, err = t.next(ctx, call)
		return err
	})
	return result, err
}

// attempt runs the call in one transaction, or replays its record.
func (t *transaction) attempt(ctx context.Context, unit *engine.Unit) (any, error) {
	s, stored, err := t.beginCall(ctx, unit)
	if err != nil {
		return nil, err
	}
	var result any
	var record []byte
	err = s.run(func(ctx context.Context) (err error) {
		result, record, err = unit.Attempt(ctx, t.next, stored)
		return err
	})
	if err != nil {
		unit.Discard()
		return nil, err
	}
	if stored != nil {
		// What the steps wrote and published for the first call must not happen twice.
		unit.Discard()
		return result, s.rollback(nil)
	}

	fate, err := s.commit(keepRecord(unit, record))
	if fate == core.Committed {
		unit.Settle(result, nil)
		return result, nil
	}
	unit.Discard()
	if fate == core.InDoubt && (unit.Key() == "" || errors.Is(err, errEndedByHand)) {
		unit.Settle(nil, err) // no record could tell another attempt whether this one stands
	}
	return nil, err
}

// A repeat asks about a running call at intervals that grow up to this.
const maxPoll = 200 * time.Millisecond

// beginCall begins a transaction that holds the call's key, if it has one, or else has found the key's finished
// record. While another call has the key, it rolls back and tries again, holding no connection in between.
func (t *transaction) beginCall(ctx context.Context, unit *engine.Unit) (_ *scope, stored []byte, _ error) {
	if unit.Key() == "" {
		s, err := t.db.begin(ctx, t.config, t.db.usualPatience())
		return s, nil, err
	}
	t.db.startSweeping() // which deletes the records that have expired
	for polls := 0; ; polls++ {
		s, err := t.db.begin(ctx, t.config, t.db.claimPatience())
		if err != nil {
			return nil, nil, err
		}
		err = s.run(func(ctx context.Context) (err error) {
			stored, err = s.claim(ctx, unit)
			return err
		})
		if !errors.Is(err, errKeyBusy) {
			return s, stored, err
		}
		select {
		case <-time.After(min(backoff(polls), maxPoll)):
		case <-ctx.Done():
			return nil, nil, ctx.Err()
		case <-unit.Caller().Done():
			return nil, nil, unit.CallerLeft()
		}
	}
}
