package postgres

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	// sweepBatch is how many logs one query asks about, so that reads get their turn on the connections.
	sweepBatch = 1000
	// vacuumAfter is how many moved rows are worth a vacuum. Autovacuum comes only once a minute.
	vacuumAfter = 10_000
)

// keepSweeping finds what nobody announces: events that a trigger or a dead process has staged, those
// that others have moved while the listener couldn't hear, a log that was wiped or restored, and an outage.
func (db *DB) keepSweeping(ctx context.Context) {
	moving := trouble{db: db, work: "moving events into their logs"}
	for tick := time.Tick(db.sweep); ; {
		select {
		case <-tick:
		case <-ctx.Done():
			return
		}
		moving.report(db.mover.await(ctx, db.mover.nudge(nil)))
		db.checkWatched(ctx)
	}
}

// checkWatched wakes the watchers of every log whose end has changed, and keeps those logs from expiring.
func (db *DB) checkWatched(ctx context.Context) {
	for names := range slices.Chunk(db.watches.names(), sweepBatch) {
		ends, err := db.ends(ctx, names)
		if err != nil {
			db.watches.wakeAll() // their own reads report the failure
			return
		}
		for _, name := range names {
			db.watches.swept(name, ends[name])
		}
	}
}

func (db *DB) ends(ctx context.Context, names []logName) (map[logName]*position, error) {
	arg := make([][]byte, len(names))
	for i := range names {
		arg[i] = names[i][:]
	}
	ends := make(map[logName]*position, len(names))
	read := func(rows pgx.Rows) error {
		var name []byte
		var end position
		_, err := pgx.ForEachRow(rows, []any{&name, &end.seq, &end.tag}, func() error {
			ends[logName(name)] = new(end)
			return nil
		})
		return err
	}
	err := db.write(ctx, db.usualPatience(), read, "select name, seq, tag from treerpc.heads($1, $2)", arg, db.margin())
	return ends, err
}

// keepTidy deletes what has expired. It is apart from the sweep, which a long deletion would hold up.
func (db *DB) keepTidy(ctx context.Context) {
	tidying := trouble{db: db, work: "deleting what has expired"}
	for sleep(ctx, db.sweep) {
		tidying.report(db.tidy(ctx))
	}
}

func (db *DB) tidy(ctx context.Context) error {
	p := patience{silence: db.timeout, step: 10 * db.timeout}
	for more := true; more; {
		if err := db.write(ctx, p, into(&more), "select treerpc.purge()"); err != nil {
			return err
		}
	}
	if db.mover.moved.Load() < vacuumAfter {
		return nil
	}
	db.mover.moved.Store(0)
	return db.do(ctx, p, func(ctx context.Context, conn *pgx.Conn) error {
		// For a role that doesn't own the table this does nothing, and autovacuum is left to do the work.
		_, err := conn.Exec(ctx, "vacuum (skip_locked) treerpc.staged")
		return err
	})
}

// A trouble logs when a piece of background work begins to fail, and when it works again. It is for one goroutine.
type trouble struct {
	db      *DB
	work    string
	failing bool
}

func (t *trouble) report(err error) {
	switch {
	case t.db.life.Err() != nil:
	case err != nil && !t.failing:
		t.db.logger.Error("postgres: background work fails, and is being tried again", "work", t.work, "error", err)
	case err == nil && t.failing:
		t.db.logger.Info("postgres: background work has recovered", "work", t.work)
	}
	t.failing = err != nil
}
