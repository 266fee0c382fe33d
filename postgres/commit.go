package postgres

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/jackc/pgx/v5"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// seize ends the scope for all other goroutines, and takes the turn. It closes results that were left open.
//
// It fails with errEnded, and without the turn, if a scope around this one has ended first. If a
// savepoint inside this one is still open, it ends that too, and reports that the work is unfinished.
func (s *scope) seize() (unfinished bool, err error) {
	session := s.session
	session.mu.Lock()
	defer session.mu.Unlock()
	for {
		switch open := session.open; {
		case s.ended:
			return false, errEnded
		case open != nil:
			session.mu.Unlock()
			_ = open.end(errEnded) // the session has noted a failure that matters
			session.mu.Lock()
		case session.busy:
			session.await(nil, nil)
		default:
			unfinished = session.top != s
			for ; session.top != s.parent; session.top = session.top.parent {
				session.top.ended = true
			}
			session.busy = true
			session.announce()
			return unfinished, nil
		}
	}
}

// rollback undoes the scope's work because of cause, and returns the error to report.
func (s *scope) rollback(cause error) error {
	if _, err := s.seize(); err != nil {
		s.finish(core.RolledBack)
		return cause
	}
	fate, err := s.undo(cause)
	s.session.give()
	s.finish(fate)
	return err
}

// commit commits the transaction, or leaves a savepoint's work to the scope around it, which counts as committed.
// If last isn't nil, it is the final statement, which runs when no other can follow it.
func (s *scope) commit(last step) (core.Fate, error) {
	unfinished, err := s.seize()
	if err != nil {
		s.finish(core.RolledBack)
		return core.RolledBack, err
	}
	fate := core.Committed
	if unfinished {
		err = errSavepointOpen
	} else {
		err = s.prepare(last)
	}
	switch {
	case err != nil:
		fate, err = s.undo(err)
	case s.parent != nil:
		s.handOver()
	default:
		fate, err = s.sendCommit()
	}
	s.session.give()
	s.finish(fate)
	return fate, err
}

// prepare does everything that comes before COMMIT, or for a savepoint all there is to do.
func (s *scope) prepare(last step) error {
	err := s.sendBounded(func(ctx context.Context, conn *pgx.Conn) error {
		if conn.IsClosed() || conn.PgConn().TxStatus() == 'E' {
			return errors.Join(errAborted, s.session.failure)
		}
		if last == nil {
			return nil
		}
		return last(ctx, conn)
	})
	if err != nil || s.parent == nil {
		return err
	}
	return s.control("release savepoint " + s.name())
}

var errAborted = errors.New("postgres: the transaction can't commit, because one of its statements failed; " +
	"return that error, or make the statement in a nested Run")

// handOver passes what waits for a savepoint's fate to the scope around it.
func (s *scope) handOver() {
	s.session.mu.Lock()
	defer s.session.mu.Unlock()
	parent := s.parent
	parent.afterEnd = append(parent.afterEnd, s.afterEnd...)
	if parent.published == nil {
		parent.published = s.published
	} else {
		maps.Copy(parent.published, s.published)
	}
	s.afterEnd = nil
}

func (s *scope) sendCommit() (core.Fate, error) {
	ctx, cancel := s.bounded()
	defer cancel()
	s.session.wire.Lock()
	defer s.session.wire.Unlock()
	err := s.session.tx.Commit(ctx)
	switch {
	case err == nil:
		return core.Committed, nil
	case isRefusal(err) || errors.Is(err, pgx.ErrTxCommitRollback):
		return core.RolledBack, fmt.Errorf("postgres: committing: %w", err)
	default:
		const message = "The database didn't confirm the commit, which may or may not have happened"
		return core.InDoubt, unavailable(message, err)
	}
}

// undo rolls the scope back, for the holder of the turn. It returns the error to report in place of cause.
func (s *scope) undo(cause error) (core.Fate, error) {
	session := s.session
	ctx, cancel := context.WithTimeout(context.WithoutCancel(s.outside), session.db.timeout)
	defer cancel()
	session.wire.Lock()
	defer session.wire.Unlock()
	if session.byHand {
		return core.InDoubt, errEndedByHand
	}

	conn := session.conn.Conn()
	if conn.IsClosed() {
		return core.RolledBack, s.explainLoss(cause)
	}
	var err error
	if s.parent == nil {
		err = session.tx.Rollback(ctx)
	} else {
		_, err = conn.Exec(ctx, "rollback to savepoint "+s.name()+"; release savepoint "+s.name())
	}
	session.failure = err
	if err != nil {
		_ = conn.Close(ctx) // this rolls everything back, so that no outer scope can commit the work
	}
	return core.RolledBack, cause
}

// explainLoss turns an error that comes from a lost connection into UNAVAILABLE, since it is safe to try again.
// It leaves alone one that the application has given a code, and a loss that a context's end brought about.
func (s *scope) explainLoss(cause error) error {
	failure := s.session.failure
	if cause == nil || errors.Is(failure, context.Canceled) || errors.Is(failure, context.DeadlineExceeded) {
		return cause
	}
	if coded, ok := errors.AsType[*procedure.Error](cause); ok && coded.Code != procedure.InternalError {
		return cause
	}
	return unavailable("The connection to the database was lost, and the transaction rolled back", cause)
}

// finish does what follows the scope's end. A transaction's connection goes back first, so that this may use the pool.
func (s *scope) finish(fate core.Fate) {
	if s.parent == nil {
		s.session.release()
		if fate != core.RolledBack && len(s.published) > 0 {
			s.session.db.mover.nudge(s.published)
		}
	}
	if len(s.afterEnd) == 0 {
		return
	}
	ctx := context.WithoutCancel(s.outside)
	for _, f := range s.afterEnd {
		f(ctx, fate)
	}
}
