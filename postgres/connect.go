package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/singleflight"
)

// newPool returns a pool of the DB's own. It keeps the application's address and its hooks for connecting.
// It drops the tracer and the hooks for acquiring, which expect the context of a call.
func (db *DB) newPool(config *pgxpool.Config, size int32) *pgxpool.Pool {
	config.MaxConns = size
	config.MinConns = 0
	config.MinIdleConns = 0
	config.BeforeAcquire = nil //nolint:staticcheck // it is deprecated, but an application may have set it
	config.PrepareConn = nil
	config.AfterRelease = nil
	config.ConnConfig.Tracer = nil
	config.ConnConfig.OnNotification = nil

	// A dial or ping that gets no answer would otherwise hold its place for minutes after the database is back.
	config.PingTimeout = db.timeout
	if config.ConnConfig.ConnectTimeout <= 0 {
		config.ConnConfig.ConnectTimeout = db.timeout
	}

	// This mode works through any pooler, and the schema's functions keep their plans all the same.
	config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	config.ConnConfig.DescriptionCacheCapacity = 32

	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		panic(fmt.Errorf("postgres.New: %w", err)) // only a size below 1 is an error
	}
	return pool
}

// A step is something to do on a connection.
type step func(context.Context, *pgx.Conn) error

// A patience bounds a step.
type patience struct {
	silence time.Duration // how long the database may answer nobody, from the start of the wait for a connection
	step    time.Duration // how long the step itself may take
}

func (db *DB) usualPatience() patience { return patience{silence: db.timeout, step: db.timeout} }

// claimPatience is for claiming an idempotency key, which gives up sooner on a database that is away.
func (db *DB) claimPatience() patience { return patience{silence: db.claimTimeout(), step: db.timeout} }

// acquire returns a connection on which first has succeeded. That step must be safe to repeat, because
// it is also what finds out that an idle connection has died, as all of them have after a restart.
func (db *DB) acquire(ctx context.Context, pool *pgxpool.Pool, p patience, first step) (*pgxpool.Conn, error) {
	ctx, stop := db.whileAnswering(ctx, p.silence)
	defer stop()
	for tries := int32(0); ; tries++ {
		conn, err := takeFrom(ctx, pool, p.step)
		if err != nil {
			return nil, withSilence(ctx, err)
		}
		stepCtx, cancel := context.WithTimeout(ctx, p.step)
		err = first(stepCtx, conn.Conn())
		died := conn.Conn().IsClosed() && stepCtx.Err() == nil
		cancel()
		if err == nil {
			db.health.answers.Add(1)
			return conn, nil
		}
		conn.Release()
		if !died || tries >= pool.Stat().MaxConns() {
			return nil, withCure(withSilence(ctx, err))
		}
	}
}

// takeFrom waits for one of a pool's connections, for as long as ctx lasts. It starts over at growing intervals,
// because the pool pings an idle connection without a limit, and after a failover such a ping may never be answered.
func takeFrom(ctx context.Context, pool *pgxpool.Pool, interval time.Duration) (*pgxpool.Conn, error) {
	for ; ; interval *= 2 {
		tryCtx, cancel := context.WithTimeout(ctx, interval)
		conn, err := pool.Acquire(tryCtx)
		expired := tryCtx.Err() != nil && ctx.Err() == nil
		cancel()
		if err == nil || !expired {
			return conn, err
		}
	}
}

// do runs a step that is safe to repeat, on one of the DB's own connections.
func (db *DB) do(ctx context.Context, p patience, work step) error {
	if db.life.Err() != nil {
		return errClosed
	}
	conn, err := db.acquire(ctx, db.own, p, work)
	if err != nil {
		return err
	}
	conn.Release()
	return nil
}

// beginReadCommitted starts our own writes, which rely on that level whatever the database's default is.
const beginReadCommitted = "begin isolation level read committed"

// write is [DB.do] for one statement in a transaction of its own. It takes one round trip,
// so a process that vanishes never leaves the statement's locks behind.
func (db *DB) write(ctx context.Context, p patience, read func(pgx.Rows) error, sql string, args ...any) error {
	return db.do(ctx, p, func(ctx context.Context, conn *pgx.Conn) error {
		var batch pgx.Batch
		batch.Queue(beginReadCommitted)
		batch.Queue(sql, args...).Query(read)
		batch.Queue("commit")
		return conn.SendBatch(ctx, &batch).Close()
	})
}

// into reads a statement's only row.
func into(dest ...any) func(pgx.Rows) error {
	return func(rows pgx.Rows) error {
		_, err := pgx.ForEachRow(rows, dest, func() error { return nil })
		return err
	}
}

// health tells a database that is away from one that is only busy.
type health struct {
	answers atomic.Uint64 // counts the steps and pings that have succeeded
	pings   singleflight.Group
}

var errSilent = errors.New("postgres: the database doesn't answer")

// whileAnswering returns a context that ends once the database has answered nobody for that long.
// A plain deadline would also fail calls that are only queueing for a connection.
func (db *DB) whileAnswering(ctx context.Context, silence time.Duration) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	grace := silence / 4 // nearly every wait is over by then, and costs only a timer
	timer := time.AfterFunc(grace, func() {
		for db.answersWithin(ctx, silence-grace) {
			if !sleep(ctx, grace) {
				return
			}
		}
		cancel(errSilent)
	})
	return ctx, func() {
		timer.Stop()
		cancel(nil)
	}
}

// answersWithin reports whether the database answers a ping, or anyone else, in time.
func (db *DB) answersWithin(ctx context.Context, limit time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	before := db.health.answers.Load()
	for {
		select {
		case <-db.health.pings.DoChan("", db.ping):
		case <-ctx.Done():
		}
		if db.health.answers.Load() != before {
			return true
		}
		if !sleep(ctx, limit/8) {
			return false
		}
	}
}

func (db *DB) ping() (any, error) {
	ctx, cancel := context.WithTimeout(db.life, db.timeout)
	defer cancel()
	err := db.own.Ping(ctx)
	if err == nil {
		db.health.answers.Add(1)
	}
	return nil, err
}

// withSilence names the cause of an error that [DB.whileAnswering] brought about.
func withSilence(ctx context.Context, err error) error {
	if errors.Is(context.Cause(ctx), errSilent) {
		return errSilent
	}
	return err
}

// sleep waits for d, and reports whether ctx lasted that long.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
