package postgres

import (
	"bytes"
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/treerpc/treerpc/internal/engine"
)

var errKeyBusy = errors.New("postgres: another call has the idempotency key")

// claim takes the call's key for the rest of the transaction and returns nil, or returns
// the key's finished record. It fails with errKeyBusy if it is too early for either.
func (s *scope) claim(ctx context.Context, unit *engine.Unit) ([]byte, error) {
	var stored []byte
	var err error
	if s.parent == nil {
		stored, err = s.tryClaim(ctx, unit)
	} else {
		stored, err = s.awaitClaim(ctx, unit)
	}
	switch {
	case err != nil:
		return nil, err
	case stored == nil:
		return nil, errKeyBusy
	case bytes.Equal(stored, unit.Claim()):
		s.session.keepAlive()
		return nil, nil
	}
	done, err := unit.Inspect(stored)
	if err != nil {
		return nil, err
	}
	if !done {
		return nil, errKeyBusy
	}
	return stored, nil
}

// tryClaim returns the record that the key has after a claim, or nil if another transaction is in the way.
func (s *scope) tryClaim(ctx context.Context, unit *engine.Unit) ([]byte, error) {
	db := s.session.db
	bounded, stop := db.whileAnswering(ctx, db.claimTimeout())
	defer stop()
	const wait = false
	stored, err := s.sendClaim(bounded, unit, wait)
	switch {
	case isConflict(err):
		return nil, nil // the record is newer than this transaction's snapshot
	case err == nil || isRefusal(err) || ctx.Err() != nil:
		return stored, err
	default:
		return nil, unavailable(unreachable, withSilence(bounded, err))
	}
}

// awaitClaim is tryClaim for a savepoint, which can't give up its connection. It waits in the
// database, which notices when two transactions each want a key that the other has.
func (s *scope) awaitClaim(ctx context.Context, unit *engine.Unit) ([]byte, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stop := context.AfterFunc(unit.Caller(), cancel)
	defer stop()
	const wait = true
	stored, err := s.sendClaim(ctx, unit, wait)
	if err != nil && unit.Caller().Err() != nil {
		return nil, unit.CallerLeft()
	}
	return stored, err
}

func (s *scope) sendClaim(ctx context.Context, unit *engine.Unit, wait bool) ([]byte, error) {
	args := []any{hashKey(unit.Key()), unit.Claim(), unit.Retention(), wait, s.session.db.lease}
	var stored []byte
	err := s.use(ctx, func(conn *pgx.Conn) error {
		return conn.QueryRow(ctx, claimRecord, args...).Scan(&stored)
	})
	return stored, withCure(err)
}

// upsertRecord replaces our own claim, if that was written. Under SERIALIZABLE an UPDATE would
// read the index, and so make calls with neighbouring keys fail.
const upsertRecord = `
	insert into treerpc.records values ($1, $2, clock_timestamp() + $3::interval)
	on conflict (key) do update set record = excluded.record, expires = excluded.expires`

// keepRecord returns the last statement of a call's transaction, or nil if the call has no key.
// Without a record, as when a step has answered in the handler's place, the statement frees the key.
func keepRecord(unit *engine.Unit, record []byte) step {
	if unit.Key() == "" {
		return nil
	}
	key := hashKey(unit.Key())
	return func(ctx context.Context, conn *pgx.Conn) error {
		if record == nil {
			_, err := conn.Exec(ctx, "delete from treerpc.records where key = $1", key)
			return withCure(err)
		}
		_, err := conn.Exec(ctx, upsertRecord, key, record, unit.Retention())
		return withCure(err)
	}
}
