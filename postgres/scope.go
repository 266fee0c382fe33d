package postgres

import (
	"context"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/treerpc/treerpc/internal/core"
)

// A scope is a transaction, or a savepoint in one. It is what a context holds.
// The goroutine that began it ends it, once, with [scope.commit] or [scope.rollback].
type scope struct {
	session *session
	parent  *scope          // nil for the transaction itself
	depth   int             // how many scopes lie around it
	outside context.Context // the context in which it was begun
	config  *txConfig

	// The session's mu guards these.
	ended     bool
	afterEnd  []func(context.Context, core.Fate)
	published map[logName]bool
}

// scopeOf returns the context's innermost scope on this DB's pool, or nil. It may have ended.
func (db *DB) scopeOf(ctx context.Context) *scope {
	s, _ := core.TransactionOf(ctx).(*scope)
	if s == nil || s.session.db.pool == db.pool {
		return s
	}
	return db.scopeOf(s.outside)
}

// Carries implements core.Transaction.
func (s *scope) Carries(b any) bool {
	ours, ok := b.(broker)
	return ok && ours.db.pool == s.session.db.pool
}

// AfterEnd implements core.Transaction.
func (s *scope) AfterEnd(f func(context.Context, core.Fate)) error {
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	if s.ended {
		return errEnded
	}
	s.afterEnd = append(s.afterEnd, f)
	return nil
}

// notePublish remembers that the transaction has staged events for a log, so that its commit wakes the mover.
func (s *scope) notePublish(name logName) {
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	if s.published == nil {
		s.published = map[logName]bool{}
	}
	s.published[name] = true
}

// begin starts a transaction, or a savepoint if the context has one already.
func (db *DB) begin(ctx context.Context, config *txConfig, p patience) (*scope, error) {
	if parent := db.scopeOf(ctx); parent != nil {
		return parent.savepoint(ctx)
	}
	session := &session{db: db}
	var err error
	session.conn, err = db.acquire(ctx, db.pool, p, func(ctx context.Context, conn *pgx.Conn) (err error) {
		session.tx, err = conn.BeginTx(ctx, config.options)
		return err
	})
	switch {
	case err == nil:
		session.top = &scope{session: session, outside: ctx, config: config}
		return session.top, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case isRefusal(err):
		return nil, err
	default:
		return nil, unavailable(unreachable, err)
	}
}

func (s *scope) savepoint(ctx context.Context) (*scope, error) {
	if err := s.take(ctx); err != nil {
		return nil, err
	}
	defer s.session.give()
	inner := &scope{session: s.session, parent: s, depth: s.depth + 1, outside: ctx, config: s.config}
	if err := inner.control("savepoint " + inner.name()); err != nil {
		return nil, err
	}
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	s.session.top = inner
	return inner, nil
}

func (s *scope) name() string { return "treerpc_" + strconv.Itoa(s.depth) }

// bounded returns the context for a statement that begins or ends the scope. It doesn't end
// with the caller, because pgx closes the connection under a statement whose context ends.
func (s *scope) bounded() (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(s.outside), s.config.commitTimeout)
}

// control runs a statement about a savepoint, for the holder of the turn.
func (s *scope) control(sql string) error {
	return s.sendBounded(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, sql)
		return err
	})
}

// sendBounded runs one of the statements that lead up to COMMIT, for the holder of the turn.
func (s *scope) sendBounded(statement step) error {
	ctx, cancel := s.bounded()
	defer cancel()
	err := s.session.send(func(conn *pgx.Conn) error { return statement(ctx, conn) })
	if err != nil && ctx.Err() != nil {
		return unavailable(unreachable, err)
	}
	return err
}
