package postgres

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
)

// Run calls fn in a transaction, which the DB's methods and its broker find in fn's context. It commits if fn
// returns nil, and rolls back on an error or a panic.
// Inside another transaction it makes a savepoint, and never retries.
//
// The error is fn's own, or the database's reason for refusing the commit. It is UNAVAILABLE if the database can't
// be reached, and also if no answer to COMMIT came, in which case the transaction may have committed.
//
// Functions that fn gives to Call.AfterSuccess are dropped unless its work commits.
func (db *DB) Run(ctx context.Context, fn func(context.Context) error, opts ...TxOption) error {
	config, err := newTxConfig(opts)
	if err != nil {
		return err
	}
	return db.runWith(ctx, config, fn)
}

func (db *DB) runWith(ctx context.Context, config *txConfig, fn func(context.Context) error) error {
	for failures := 0; ; failures++ {
		err := db.runOnce(ctx, config, fn)
		if !db.shouldRetry(ctx, config, failures, err) {
			return err
		}
	}
}

func (db *DB) runOnce(ctx context.Context, config *txConfig, fn func(context.Context) error) error {
	s, err := db.begin(ctx, config, db.usualPatience())
	if err != nil {
		return err
	}
	dropAfterSuccess := engine.MarkAfterSuccess(ctx)
	fate := core.RolledBack
	defer func() {
		if fate != core.Committed {
			dropAfterSuccess()
		}
	}()

	if err := s.run(fn); err != nil {
		return err
	}
	fate, err = s.commit(nil)
	return err
}

// run calls fn in the scope. Unless fn returns nil, the scope is rolled back, after a panic or runtime.Goexit too.
func (s *scope) run(fn func(context.Context) error) (err error) {
	succeeded := false
	defer func() {
		if !succeeded {
			err = s.rollback(err)
		}
	}()
	err = fn(core.WithTransaction(s.outside, s))
	succeeded = err == nil
	return err
}

// shouldRetry reports whether to run a transaction again after an error. If so, it first
// waits for a random time, so that the transactions which conflicted don't meet again.
func (db *DB) shouldRetry(ctx context.Context, config *txConfig, failures int, err error) bool {
	if failures >= config.retries || !isConflict(err) || db.scopeOf(ctx) != nil {
		return false
	}
	return sleep(ctx, rand.N(backoff(failures)))
}

// backoff returns a wait that doubles with each try, from 2 ms to about a quarter of a second.
func backoff(tries int) time.Duration { return 2 * time.Millisecond << min(tries, 7) }
