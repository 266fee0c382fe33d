package postgres

import (
	"context"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// A session is a connection for as long as it is in one transaction. Goroutines share it by these rules:
//
//   - One of them has the turn at a time: for a statement, or for as long as its results are open.
//   - Only the innermost open scope gets the turn. Otherwise a savepoint that is
//     rolled back would take along a statement that another goroutine had made outside it.
//   - Whoever touches the connection holds wire, and first makes sure that it is still ours. So a goroutine
//     that outlives the transaction gets an error, and never reaches the connection's next user.
//
// The lock mu is taken after wire, and never held while waiting.
type session struct {
	db *DB
	tx pgx.Tx

	wire    sync.Mutex
	conn    *pgxpool.Conn // nil once it is back in the pool
	failure error         // what made the database abort the transaction
	byHand  bool          // a statement of the application's has ended the transaction

	mu        sync.Mutex
	top       *scope        // the innermost open scope
	busy      bool          // someone has the turn
	open      *hold         // the results that have it, if any
	turns     int           // how many have been taken
	changed   chan struct{} // closed at the next change; nil while nobody waits
	heartbeat *time.Timer   // nil until a key is claimed
}

// take waits for the turn. It gives up on a savepoint in which nothing happens for a while. The likely
// cause is that the statement was made inside that savepoint with the outer context, and is waiting for itself.
func (s *scope) take(ctx context.Context) error {
	session := s.session
	session.mu.Lock()
	defer session.mu.Unlock()
	for {
		switch {
		case s.ended:
			return errEnded
		case session.top == s && session.open != nil:
			return errRowsOpen
		case session.top == s && !session.busy:
			session.busy = true
			session.turns++
			return nil
		}
		var stalled <-chan time.Time
		if !session.busy || session.open != nil {
			stalled = time.After(session.db.stall)
		}
		turns := session.turns
		changed := session.await(ctx.Done(), stalled)
		if err := ctx.Err(); err != nil {
			return err
		}
		if !changed && session.turns == turns {
			return errSavepointOpen
		}
	}
}

// await gives up mu until the session changes, which it reports, or until one of two channels is ready.
func (s *session) await(done <-chan struct{}, timeout <-chan time.Time) bool {
	if s.changed == nil {
		s.changed = make(chan struct{})
	}
	changed := s.changed
	s.mu.Unlock()
	defer s.mu.Lock()
	select {
	case <-changed:
		return true
	case <-done:
	case <-timeout:
	}
	return false
}

// announce wakes those who wait. It needs mu.
func (s *session) announce() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

// give ends the turn.
func (s *session) give() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.busy = false
	s.open = nil
	s.announce()
}

// use runs a statement in its turn.
func (s *scope) use(ctx context.Context, statement func(*pgx.Conn) error) error {
	if err := s.take(ctx); err != nil {
		return err
	}
	defer s.session.give()
	return s.session.send(statement)
}

// send runs a statement for the holder of the turn.
func (s *session) send(statement func(*pgx.Conn) error) error {
	s.wire.Lock()
	defer s.wire.Unlock()
	if s.byHand {
		return errEndedByHand
	}
	return s.note(statement(s.conn.Conn()))
}

// note looks at what a statement has made of the transaction, and returns the statement's error. It needs wire.
func (s *session) note(err error) error {
	conn := s.conn.Conn().PgConn()
	switch {
	case conn.IsClosed() || conn.TxStatus() == 'E':
		if s.failure == nil {
			s.failure = err
		}
	case conn.TxStatus() == 'I':
		s.byHand = true
		return errEndedByHand
	default:
		s.failure = nil
	}
	return err
}

// keepAlive pings the idle transaction from now on. A claim has told the database
// to end it after a lease of silence, which must not hit a handler that is merely slow.
func (s *session) keepAlive() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.heartbeat == nil {
		s.heartbeat = time.AfterFunc(s.db.lease/3, s.beat)
	}
}

func (s *session) beat() {
	s.mu.Lock()
	if s.top == nil {
		s.mu.Unlock()
		return
	}
	s.heartbeat.Reset(s.db.lease / 3)
	wasBusy := s.busy
	s.busy = true
	s.mu.Unlock()
	if wasBusy {
		return
	}
	defer s.give()
	ctx, cancel := context.WithTimeout(context.Background(), s.db.lease)
	defer cancel()
	_ = s.send(func(conn *pgx.Conn) error { return conn.Ping(ctx) }) // the next statement meets the same failure
}

// release gives the connection back to the pool, which closes it if it is still in a transaction.
func (s *session) release() {
	s.wire.Lock()
	defer s.wire.Unlock()
	s.conn.Release()
	s.conn = nil

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.heartbeat != nil {
		s.heartbeat.Stop()
	}
}
