package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Exec runs a statement in the context's transaction, or else on the pool.
//
// Statements in a transaction take turns, so goroutines may share one. A statement fails
// if it is made while rows or batch results are open, or after the transaction has ended.
func (db *DB) Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	if s := db.scopeOf(ctx); s != nil {
		return s.exec(ctx, sql, args...)
	}
	return db.pool.Exec(ctx, sql, args...)
}

// Query runs a query where [DB.Exec] would. Read the rows to their end, or close them, before the next statement.
// As in pgx, rows are returned with an error too, and report it.
func (db *DB) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	if s := db.scopeOf(ctx); s != nil {
		return s.query(ctx, sql, args...)
	}
	return db.pool.Query(ctx, sql, args...)
}

// QueryRow runs a query for one row, where [DB.Exec] would. Its error comes from Scan.
func (db *DB) QueryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	if s := db.scopeOf(ctx); s != nil {
		return s.queryRow(ctx, sql, args...)
	}
	return db.pool.QueryRow(ctx, sql, args...)
}

// SendBatch sends a batch where [DB.Exec] would. Close the results before the next statement.
func (db *DB) SendBatch(ctx context.Context, batch *pgx.Batch) pgx.BatchResults {
	if s := db.scopeOf(ctx); s != nil {
		return s.sendBatch(ctx, batch)
	}
	return db.pool.SendBatch(ctx, batch)
}

// CopyFrom copies rows into a table, where [DB.Exec] would run a statement. In a transaction it holds
// the turn while it reads the source, which therefore must not make a statement of its own.
func (db *DB) CopyFrom(
	ctx context.Context, table pgx.Identifier, columns []string, source pgx.CopyFromSource,
) (int64, error) {
	s := db.scopeOf(ctx)
	if s == nil {
		return db.pool.CopyFrom(ctx, table, columns, source)
	}
	var copied int64
	err := s.use(ctx, func(conn *pgx.Conn) (err error) {
		copied, err = conn.CopyFrom(ctx, table, columns, source)
		return err
	})
	return copied, err
}

func (s *scope) exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error) {
	var tag pgconn.CommandTag
	err := s.use(ctx, func(conn *pgx.Conn) (err error) {
		tag, err = conn.Exec(ctx, sql, args...)
		return err
	})
	return tag, err
}

func (s *scope) query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	var inner pgx.Rows
	held, err := s.hold(ctx, func(conn *pgx.Conn) (func() error, error) {
		var err error
		inner, err = conn.Query(ctx, sql, args...)
		return func() error {
			inner.Close()
			return inner.Err()
		}, err
	})
	if err != nil {
		return failedRows(err), err
	}
	return &rows{inner: inner, hold: held, endsHold: true}, nil
}

// queryRow reads the row at once. If it held the turn until Scan, as pgx's own does, a statement
// from another goroutine couldn't tell whether to wait for that or to fail.
func (s *scope) queryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	r := &row{session: s.session}
	r.err = s.use(ctx, func(conn *pgx.Conn) error {
		return r.read(conn.Query(ctx, sql, args...))
	})
	return r
}

func (s *scope) sendBatch(ctx context.Context, batch *pgx.Batch) pgx.BatchResults {
	var inner pgx.BatchResults
	held, err := s.hold(ctx, func(conn *pgx.Conn) (func() error, error) {
		inner = conn.SendBatch(ctx, batch)
		return inner.Close, nil
	})
	if err != nil {
		return pgx.FailedBatchResults(batch, err)
	}
	return &batchResults{inner: inner, hold: held}
}
