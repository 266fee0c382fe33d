package postgres

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// A hold is a session's turn, kept by results that are open. The session's wire guards its fields.
type hold struct {
	session *session
	close   func() error // closes the results; nil once that has been done
	err     error        // what closing them gave
}

// hold takes the turn for a statement whose results stay open. The statement returns how to close them.
func (s *scope) hold(ctx context.Context, statement func(*pgx.Conn) (func() error, error)) (*hold, error) {
	if err := s.take(ctx); err != nil {
		return nil, err
	}
	session := s.session
	h := &hold{session: session}
	opened := false
	defer func() {
		if !opened {
			session.give()
		}
	}()
	err := session.send(func(conn *pgx.Conn) (err error) {
		h.close, err = statement(conn)
		if err != nil {
			_ = h.close() // it gives the same error
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	opened = true
	session.mu.Lock()
	defer session.mu.Unlock()
	session.open = h
	session.announce()
	return h, nil
}

// while runs f if the results are still open, and otherwise returns why they aren't.
func (h *hold) while(f func() error) error {
	h.session.wire.Lock()
	defer h.session.wire.Unlock()
	if h.close != nil {
		return f()
	}
	if h.err != nil {
		return h.err
	}
	return errResultsClosed
}

var errResultsClosed = errors.New("postgres: the results are closed")

// end closes the results and gives up the turn, unless that has been done. It returns the error of closing them.
// Where their owner isn't the one who ends them, cutShort is what it is told from then on.
func (h *hold) end(cutShort error) error {
	h.session.wire.Lock()
	defer h.session.wire.Unlock()
	if h.close == nil {
		return h.err
	}
	closeResults := h.close
	h.close = nil
	defer h.session.give()
	h.err = h.session.note(closeResults())
	if h.err == nil {
		h.err = cutShort
	}
	return h.err
}

// rows are pgx's rows, which reach the connection only while they hold the turn.
type rows struct {
	inner    pgx.Rows
	hold     *hold
	endsHold bool // they are a query's; those in a batch leave the turn to the batch
}

func (r *rows) Close() {
	if r.endsHold {
		_ = r.hold.end(nil) // Err reports it
		return
	}
	_ = r.hold.while(func() error { // closing the batch has closed them too
		r.inner.Close()
		return nil
	})
}

func (r *rows) Err() error {
	r.hold.session.wire.Lock()
	defer r.hold.session.wire.Unlock()
	if err := r.inner.Err(); err != nil {
		return err
	}
	return r.hold.err
}

func (r *rows) Next() bool {
	more := whileOpen(r.hold, r.inner.Next)
	if !more {
		r.Close()
	}
	return more
}

// Scan closes the rows after an error, as pgx does.
func (r *rows) Scan(dest ...any) error {
	err := r.hold.while(func() error { return r.inner.Scan(dest...) })
	if err != nil {
		r.Close()
	}
	return err
}

func (r *rows) Values() ([]any, error) {
	var values []any
	err := r.hold.while(func() (err error) {
		values, err = r.inner.Values()
		return err
	})
	if err != nil {
		r.Close()
	}
	return values, err
}

func (r *rows) CommandTag() pgconn.CommandTag {
	r.hold.session.wire.Lock()
	defer r.hold.session.wire.Unlock()
	return r.inner.CommandTag()
}

func (r *rows) FieldDescriptions() []pgconn.FieldDescription {
	r.hold.session.wire.Lock()
	defer r.hold.session.wire.Unlock()
	return r.inner.FieldDescriptions()
}

func (r *rows) RawValues() [][]byte  { return whileOpen(r.hold, r.inner.RawValues) }
func (r *rows) Conn() *pgx.Conn      { return whileOpen(r.hold, r.inner.Conn) }
func (r *rows) TypeMap() *pgtype.Map { return whileOpen(r.hold, r.inner.TypeMap) }

// whileOpen returns what get does, or the zero value once the results are closed.
func whileOpen[T any](h *hold, get func() T) T {
	var value T
	_ = h.while(func() error { // the zero value stands for the error, which Err reports
		value = get()
		return nil
	})
	return value
}

// failedRows returns closed rows that report err.
func failedRows(err error) pgx.Rows {
	failed, _ := pgx.FailedBatchResults(&pgx.Batch{}, err).Query() // the error is err
	return failed
}

// batchResults are pgx's, which reach the connection only while they hold the turn.
type batchResults struct {
	inner pgx.BatchResults
	hold  *hold
}

func (b *batchResults) Exec() (pgconn.CommandTag, error) {
	var tag pgconn.CommandTag
	err := b.hold.while(func() (err error) {
		tag, err = b.inner.Exec()
		return err
	})
	return tag, err
}

func (b *batchResults) Query() (pgx.Rows, error) {
	var inner pgx.Rows
	err := b.hold.while(func() (err error) {
		inner, err = b.inner.Query()
		return err
	})
	if err != nil {
		return failedRows(err), err
	}
	return &rows{inner: inner, hold: b.hold}, nil
}

func (b *batchResults) QueryRow() pgx.Row {
	r := &row{session: b.hold.session}
	r.err = b.hold.while(func() error { return r.read(b.inner.Query()) })
	return r
}

func (b *batchResults) Close() error { return b.hold.end(nil) }

// Tx returns nil, since a batch inside a transaction doesn't begin one.
func (b *batchResults) Tx() pgx.Tx { return nil }

// A row is a copy of a query's first row, which can be scanned after the turn has passed to another statement.
type row struct {
	session *session
	err     error
	saved   *savedRow // nil if the query had no row
}

// read copies the first of the rows, and closes them.
func (r *row) read(all pgx.Rows, err error) error {
	if err != nil {
		all.Close()
		return err
	}
	if all.Next() {
		r.saved = &savedRow{Rows: all, fields: slices.Clone(all.FieldDescriptions())}
		for _, value := range all.RawValues() {
			r.saved.values = append(r.saved.values, bytes.Clone(value))
		}
	}
	all.Close()
	return all.Err()
}

// Scan holds the wire because the connection's map of types is not safe for concurrent use.
func (r *row) Scan(dest ...any) error {
	if r.err != nil {
		return r.err
	}
	if r.saved == nil {
		return pgx.ErrNoRows
	}
	r.session.wire.Lock()
	defer r.session.wire.Unlock()
	if r.session.conn == nil {
		return errEnded
	}
	return r.saved.Scan(dest...)
}

// A savedRow is closed rows that still show their first row, as a [pgx.RowScanner] needs.
type savedRow struct {
	pgx.Rows
	fields []pgconn.FieldDescription
	values [][]byte
}

func (r *savedRow) FieldDescriptions() []pgconn.FieldDescription { return r.fields }
func (r *savedRow) RawValues() [][]byte                          { return r.values }

func (r *savedRow) Scan(dest ...any) error {
	if len(dest) == 1 {
		if scanner, ok := dest[0].(pgx.RowScanner); ok {
			return scanner.ScanRow(r)
		}
	}
	return pgx.ScanRow(r.TypeMap(), r.fields, r.values, dest...)
}

func (r *savedRow) Values() ([]any, error) {
	values := make([]any, len(r.values))
	dest := make([]any, len(values))
	for i := range values {
		dest[i] = &values[i]
	}
	return values, r.Scan(dest...)
}
