// Package postgres gives calls a PostgreSQL transaction, with a broker and an idempotency store that commit with it.
//
// Under [DB.Transaction], a mutation's rows, its events and its idempotency record are one commit. Whatever is killed
// and whenever, they happen once or not at all, and a repeat with the key finds out which.
//
// It needs PostgreSQL 15 or later, and keeps everything in the schema treerpc, which [DB.Migrate] creates.
package postgres

import (
	"context"
	"crypto/rand"
	"fmt"
	"sync"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/treerpc/treerpc/internal/base/option"
)

// A DB is a pool whose statements run in the context's transaction, if it has one. It is safe for concurrent use.
//
// The pool is for the application's statements and transactions. For its broker and its store, a DB opens
// up to five connections of its own as they are needed, so that those go on working when the pool is full.
type DB struct {
	config
	pool *pgxpool.Pool
	own  *pgxpool.Pool // for reads, sweeps and the store, none of which holds a connection for long
	id   string        // tells this DB's announcements from those of others

	mover   *mover
	watches watches
	health  health

	life      context.Context // ends at Close
	end       context.CancelFunc
	starting  sync.Mutex // orders the start of a goroutine and the end of life
	running   sync.WaitGroup
	sweeping  sync.Once
	listening sync.Once
	closing   sync.Once
}

// ownConns is the size of DB.own. The mover and the listener each have one more.
const ownConns = 3

// New returns a DB on a pool, which stays its owner's to close. It doesn't connect yet.
// It panics if the pool is nil or an option is wrong.
func New(pool *pgxpool.Pool, opts ...Option) *DB {
	if pool == nil {
		panic("postgres.New: the pool is nil; pgxpool.New makes one without connecting")
	}
	db := &DB{config: defaultConfig(), pool: pool, id: rand.Text()}
	option.Apply(&db.config, opts)
	if err := db.check(); err != nil {
		panic(fmt.Errorf("postgres.New: %w", err))
	}
	db.life, db.end = context.WithCancel(context.Background())
	db.own = db.newPool(pool.Config(), ownConns)
	db.mover = newMover(db)
	return db
}

// Close moves the events that this DB has committed into their logs, stops its background work, and closes its own
// connections. Afterwards its broker and its store fail. Call it after the router has shut down.
func (db *DB) Close() {
	db.closing.Do(func() {
		db.mover.drain()
		db.starting.Lock()
		db.end()
		db.starting.Unlock()
		db.running.Wait()
		db.mover.pool.Close()
		db.own.Close()
		db.watches.wakeAll()
	})
}

// background runs work on a goroutine that Close waits for. Its context ends at Close, after which nothing starts.
func (db *DB) background(work func(context.Context)) {
	db.starting.Lock()
	defer db.starting.Unlock()
	if db.life.Err() == nil {
		db.running.Go(func() { work(db.life) })
	}
}

// startSweeping starts the background work, at the first sign that the schema is in use.
func (db *DB) startSweeping() {
	db.sweeping.Do(func() {
		db.background(db.mover.run)
		db.background(db.keepSweeping)
		db.background(db.keepTidy)
	})
}
