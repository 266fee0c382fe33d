package postgres

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// channel is where a move announces its logs: the mover's id, then their names in hexadecimal, between spaces.
	channel = "treerpc"
	// pingInterval is how long the listener stays silent before it checks its connection.
	pingInterval = 10 * time.Second
	// deafInterval is how long a listener that hears nobody waits before it tries again.
	deafInterval = 10 * time.Minute
)

var errDeaf = errors.New("LISTEN hears no other connection")

// keepListening wakes watchers as soon as another instance has moved their events. It only spares
// them the wait for a sweep, so nothing is lost while it fails.
func (db *DB) keepListening(ctx context.Context) {
	listening := trouble{db: db, work: "listening for other instances"}
	explained := false
	for failures := 0; ; failures++ {
		err := db.listen(ctx, func() {
			failures = 0
			listening.report(nil)
		})
		wait := 8 * backoff(failures)
		switch {
		case !errors.Is(err, errDeaf):
			listening.report(err)
		case !explained:
			db.logger.Warn("postgres: LISTEN doesn't work through this pooler, so other instances' events wait for "+
				"the sweep; give postgres.WithListener the database's own address", "sweep", db.sweep)
			explained = true
			fallthrough
		default:
			wait = deafInterval
		}
		if !sleep(ctx, wait) {
			return
		}
	}
}

// listen listens on one connection until that fails. It calls ready once it can hear.
func (db *DB) listen(ctx context.Context, ready func()) error {
	config := db.pool.Config()
	if db.listener != nil {
		config.ConnConfig = db.listener.Copy()
	}
	pool := db.newPool(config, 1) // a pool, for the sake of the application's hooks
	defer pool.Close()
	p := patience{silence: db.timeout, step: 3 * db.timeout}
	conn, err := db.acquire(ctx, pool, p, func(ctx context.Context, conn *pgx.Conn) error {
		if err := db.probe(ctx, conn); err != nil {
			return err
		}
		_, err := conn.Exec(ctx, "listen "+channel)
		return err
	})
	if err != nil {
		return err
	}
	defer conn.Release()
	ready()
	db.checkWatched(ctx) // for what was announced before now
	for err == nil {
		err = db.receive(ctx, conn.Conn())
	}
	return err
}

// probe finds out whether a connection hears others. Through a pooler that lends sessions by the transaction, LISTEN
// succeeds but stays with the session. So this tries a channel of its own: listening on
// the real one would send every announcement to whichever client had that session next.
func (db *DB) probe(ctx context.Context, conn *pgx.Conn) error {
	var pid uint32
	if err := conn.QueryRow(ctx, "select pg_backend_pid()::oid").Scan(&pid); err != nil {
		return err
	}
	if pid == conn.PgConn().PID() {
		return nil // a pooler makes up the id that it tells a client
	}

	name := channel + "_probe_" + strings.ToLower(rand.Text())
	if _, err := conn.Exec(ctx, "listen "+name); err != nil {
		return err
	}
	err := db.do(ctx, db.usualPatience(), func(ctx context.Context, other *pgx.Conn) error {
		_, err := other.Exec(ctx, "notify "+name)
		return err
	})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, db.claimTimeout())
	defer cancel()
	_, err = conn.WaitForNotification(ctx)
	if pgconn.Timeout(err) {
		return errDeaf
	}
	return err
}

// receive handles one announcement, or checks the connection if none comes for a while.
func (db *DB) receive(ctx context.Context, conn *pgx.Conn) error {
	waitCtx, cancel := context.WithTimeout(ctx, pingInterval)
	defer cancel()
	notification, err := conn.WaitForNotification(waitCtx)
	if pgconn.Timeout(err) && ctx.Err() == nil {
		pingCtx, cancel := context.WithTimeout(ctx, db.timeout)
		defer cancel()
		return conn.Ping(pingCtx)
	}
	if err != nil {
		return err
	}
	sender, names, _ := strings.Cut(notification.Payload, " ")
	if sender == db.id {
		return nil // our mover has woken them already
	}
	for text := range strings.FieldsSeq(names) {
		name, err := hex.DecodeString(text)
		if err == nil && len(name) == len(logName{}) {
			db.watches.wake(logName(name))
		}
	}
	return nil
}
