package postgres

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/pubsub"
)

// Broker returns a broker for [pubsub.WithBroker], which any number of topics may share.
//
// A publish in one of this DB's transactions is part of it, and waits for nobody. Outside one, it returns once
// its events are in the log. Give topics this very value: one that wraps it counts as another broker.
func (db *DB) Broker() pubsub.Broker {
	db.startSweeping()
	return broker{db: db}
}

type broker struct{ db *DB }

// A logName stands for a topic and a key, which may be too long for an index and hold any bytes.
// The schema's publish computes the same hash.
type logName [16]byte

func nameOf(log pubsub.Log) logName {
	text := binary.BigEndian.AppendUint32(nil, uint32(len(log.Topic)))
	text = append(text, log.Topic...)
	text = append(text, log.Key...)
	hash := sha256.Sum256(text)
	return logName(hash[:16])
}

// A publish is a row for the table staged.
type publish struct {
	name      logName
	once      []byte // nil if it has no id
	events    [][]byte
	weight    int
	retention pubsub.Retention
}

const stagePublish = `
	insert into treerpc.staged (log, once, events, weight, max_events, max_bytes, max_age)
	values ($1, $2, $3, $4, $5, $6, $7)`

func newPublish(log pubsub.Log, id string, events [][]byte) *publish {
	const weightOfAnEvent = 256
	p := &publish{name: nameOf(log), events: events, retention: log.Retention}
	if id != "" {
		p.once = hashKey(string(p.name[:]) + id)
	}
	for _, event := range events {
		p.weight += len(event) + weightOfAnEvent
	}
	return p
}

// args returns the arguments of stagePublish.
func (p *publish) args() []any {
	return []any{p.name[:], p.once, p.events, p.weight, p.retention.Events, p.retention.Bytes, p.retention.Age}
}

func (b broker) Append(ctx context.Context, log pubsub.Log, id string, events [][]byte) error {
	if len(events) == 0 {
		return nil
	}
	p := newPublish(log, id, events)
	s := b.db.scopeOf(ctx)
	if s == nil {
		return b.db.mover.publish(ctx, p)
	}
	s.session.db.startSweeping() // it may be another DB on the same pool
	return b.db.inScope(ctx, s, func(ctx context.Context, conn *pgx.Conn) error {
		s.notePublish(p.name)
		_, err := conn.Exec(ctx, stagePublish, p.args()...)
		return err
	})
}

// inScope runs one of our own statements in the application's transaction. Its time starts with its turn.
func (db *DB) inScope(ctx context.Context, s *scope, work step) error {
	err := s.use(ctx, func(conn *pgx.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, db.timeout)
		defer cancel()
		return work(ctx, conn)
	})
	const invalidTransactionState = "25" // it is read-only, or an earlier statement has failed
	if isRefusal(err) && strings.HasPrefix(stateOf(err), invalidTransactionState) {
		return core.Misuse{Err: err}
	}
	return withCure(err)
}

// A position is a pubsub.Position in the database's signed numbers.
type position struct{ seq, tag int64 }

func (p position) public() pubsub.Position {
	return pubsub.Position{Seq: uint64(p.seq), Tag: uint64(p.tag)}
}

func (b broker) Head(ctx context.Context, log pubsub.Log) (pubsub.Position, error) {
	name := nameOf(log)
	if s := b.db.scopeOf(ctx); s != nil {
		return b.headInScope(ctx, s, name, log.Retention)
	}
	if err := b.db.mover.catchUp(ctx, name); err != nil {
		return pubsub.Position{}, err
	}
	_, end, err := b.open(ctx, name, log.Retention)
	return end.public(), err
}

// open returns a log's start and end, and makes sure that it lasts for the retention's age.
func (b broker) open(ctx context.Context, name logName, r pubsub.Retention) (start, end position, err error) {
	const sql = "select origin, seq, tag from treerpc.open_log($1, $2, $3, $4, $5)"
	read := into(&start.tag, &end.seq, &end.tag)
	err = b.db.write(ctx, b.db.usualPatience(), read, sql, name[:], r.Events, r.Bytes, r.Age, b.db.margin())
	if err == nil {
		b.db.watches.saw(name, end)
	}
	return start, end, err
}

// headInScope returns the end of a log as the transaction sees it. A later one could skip events whose
// rows the transaction's snapshot lacks. It writes nothing in the transaction, where a lock would hold up the mover.
func (b broker) headInScope(ctx context.Context, s *scope, name logName, r pubsub.Retention) (pubsub.Position, error) {
	const sql = "select seq, tag, expires > clock_timestamp() + $2::interval from treerpc.logs where name = $1"
	var seen position
	var lasts bool
	err := b.db.inScope(ctx, s, func(ctx context.Context, conn *pgx.Conn) error {
		return conn.QueryRow(ctx, sql, name[:], r.Age+b.db.margin()).Scan(&seen.seq, &seen.tag, &lasts)
	})
	absent := errors.Is(err, pgx.ErrNoRows)
	if lasts || err != nil && !absent {
		return seen.public(), err
	}
	start, _, err := b.open(ctx, name, r)
	if absent {
		return start.public(), err
	}
	return seen.public(), err
}

// A readRow is a row of the schema's read. All but the log's end is null if it has no event to show.
type readRow struct {
	EndSeq, EndTag        int64
	Seq, PreviousTag, Tag *int64
	Data                  []byte
}

func (b broker) Read(ctx context.Context, log pubsub.Log, after pubsub.Position) ([]pubsub.Entry, bool, error) {
	if after.Seq > math.MaxInt64/2 {
		return nil, false, pubsub.ErrLost // no log is that long, and the query's sums would overflow
	}
	name := nameOf(log)
	r := log.Retention
	var page []readRow
	err := b.db.do(ctx, b.db.usualPatience(), func(ctx context.Context, conn *pgx.Conn) error {
		const sql = "select * from treerpc.read($1, $2, $3, $4, $5)"
		rows, err := conn.Query(ctx, sql, name[:], int64(after.Seq), r.Events, r.Bytes, r.Age)
		if err != nil {
			return err
		}
		page, err = pgx.CollectRows(rows, pgx.RowToStructByPos[readRow])
		return err
	})
	if err != nil {
		return nil, false, err
	}
	if len(page) == 0 {
		return nil, false, pubsub.ErrLost
	}
	end := position{seq: page[0].EndSeq, tag: page[0].EndTag}
	b.db.watches.saw(name, end)

	var entries []pubsub.Entry
	for _, row := range page {
		if row.Seq == nil || uint64(*row.Seq) != after.Seq+1 || uint64(*row.PreviousTag) != after.Tag {
			break
		}
		after = position{seq: *row.Seq, tag: *row.Tag}.public()
		entries = append(entries, pubsub.Entry{Position: after, Data: row.Data})
	}
	more := after != end.public()
	if more && len(entries) == 0 {
		return nil, false, pubsub.ErrLost
	}
	return entries, more, nil
}

func (b broker) Watch(log pubsub.Log, wake func()) func() {
	b.db.listening.Do(func() { b.db.background(b.db.keepListening) })
	return b.db.watches.add(nameOf(log), wake)
}
