package postgres

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// busyInterval is the least time between two moves while commits keep coming, so that each takes many.
	busyInterval = 5 * time.Millisecond
	// maxRoundWeight bounds the publishes that share one commit, unless a single one weighs more.
	maxRoundWeight = 4 << 20
	// horizonLife is how long moves go by their horizons before one looks at the whole table again.
	horizonLife = 10 * time.Second
)

// A mover takes staged events to their logs, in rounds, on one goroutine and one connection.
//
// Whoever needs a move joins a round that has not begun. So when a round has succeeded, everything that was committed
// before anyone joined it is in its log. The movers of all instances take turns, under a lock in the database.
type mover struct {
	db    *DB
	pool  *pgxpool.Pool
	work  chan struct{} // holds a token while a round may be waiting
	hurry chan struct{} // holds a token once a caller is blocked on a round
	moved atomic.Int64  // rows taken from staged since it was last vacuumed

	mu     sync.Mutex
	rounds []*round // oldest first; only the first can have begun

	// These belong to the goroutine.
	horizon     *string   // what the last move returned
	horizonConn *pgx.Conn // a new connection may follow a crash, after which transaction ids can repeat
	lastScan    time.Time
	timeouts    int // how many moves in a row have run out of time
}

// A round is a run of moves, up to one that leaves nothing behind.
type round struct {
	begun     bool
	logs      map[logName]bool // those on which this process has committed events
	publishes []*publish       // from outside transactions, to be staged in the first move's own
	weight    int

	done chan struct{} // closed once err is set
	err  error
}

func newMover(db *DB) *mover {
	return &mover{
		db:    db,
		pool:  db.newPool(db.pool.Config(), 1),
		work:  make(chan struct{}, 1),
		hurry: make(chan struct{}, 1),
	}
}

// signal leaves a token in a channel, unless there is one.
func signal(tokens chan<- struct{}) {
	select {
	case tokens <- struct{}{}:
	default:
	}
}

// join returns a round that has not begun, and has room. It needs mu.
func (m *mover) join() *round {
	if n := len(m.rounds); n > 0 && !m.rounds[n-1].begun && m.rounds[n-1].weight < maxRoundWeight {
		return m.rounds[n-1]
	}
	r := &round{logs: map[logName]bool{}, done: make(chan struct{})}
	m.rounds = append(m.rounds, r)
	signal(m.work)
	return r
}

// nudge has a move follow a commit that has staged events on those logs.
func (m *mover) nudge(logs map[logName]bool) *round {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := m.join()
	if m.db.life.Err() == nil {
		maps.Copy(r.logs, logs)
	}
	return r
}

// publish stages and moves events in one commit, which it shares with others who publish meanwhile.
func (m *mover) publish(ctx context.Context, p *publish) error {
	m.mu.Lock()
	r := m.join()
	r.publishes = append(r.publishes, p)
	r.weight += p.weight
	m.mu.Unlock()

	err := m.await(ctx, r)

	m.mu.Lock()
	defer m.mu.Unlock()
	if i := slices.Index(r.publishes, p); i >= 0 && !r.begun {
		r.publishes = slices.Delete(r.publishes, i, i+1) // its caller is about to be told that it failed
		r.weight -= p.weight
	}
	return err
}

// catchUp waits for the move of what this process has committed on a log,
// so that a subscription which follows a mutation doesn't begin with that mutation's events.
func (m *mover) catchUp(ctx context.Context, name logName) error {
	var last *round
	m.mu.Lock()
	for _, r := range m.rounds {
		if r.logs[name] {
			last = r
		}
	}
	m.mu.Unlock()
	if last == nil {
		return nil
	}
	err := m.await(ctx, last)
	if errors.Is(err, errSilent) {
		return err
	}
	return nil // a head from before the move only repeats events
}

// drain waits a while for the move of everything that this process has committed.
func (m *mover) drain() {
	var last *round
	m.mu.Lock()
	for _, r := range m.rounds {
		if len(r.logs) > 0 {
			last = r
		}
	}
	m.mu.Unlock()
	if last != nil {
		ctx, cancel := context.WithTimeout(context.Background(), m.db.timeout)
		defer cancel()
		_ = m.await(ctx, last) // what stays staged is moved by the next sweep of any instance
	}
}

var errSlowMove = errors.New("postgres: moving events into their logs takes too long")

// await waits for a round's end, for as long as the database answers, and up to ten timeouts.
func (m *mover) await(ctx context.Context, r *round) error {
	ctx, stop := m.db.whileAnswering(ctx, m.db.timeout)
	defer stop()
	signal(m.hurry)
	select {
	case <-r.done:
		return r.err
	case <-ctx.Done():
		return withSilence(ctx, ctx.Err())
	case <-time.After(10 * m.db.timeout):
		return errSlowMove
	case <-m.db.life.Done():
		return errClosed
	}
}

func (m *mover) run(ctx context.Context) {
	for {
		select {
		case <-m.work:
		case <-ctx.Done():
			return
		}
		began := time.Now()
		r := m.beginRound()
		if r == nil {
			continue
		}
		r.err = m.moveAll(ctx, r)
		if !m.endRound(r) {
			continue
		}
		select {
		case <-time.After(busyInterval - time.Since(began)):
		case <-m.hurry:
		}
	}
}

func (m *mover) beginRound() *round {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.rounds) == 0 {
		return nil
	}
	select {
	case <-m.hurry:
	default:
	}
	m.rounds[0].begun = true
	return m.rounds[0]
}

// endRound reports whether another round is waiting.
func (m *mover) endRound(r *round) bool {
	close(r.done)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.rounds = slices.Delete(m.rounds, 0, 1)
	if len(m.rounds) == 0 {
		return false
	}
	signal(m.work)
	return true
}

func (m *mover) moveAll(ctx context.Context, r *round) error {
	for publishes := r.publishes; ; publishes = nil {
		err := m.move(ctx, publishes)
		if err != nil {
			m.horizon = nil
			if _, dialing := errors.AsType[*pgconn.ConnectError](err); pgconn.Timeout(err) && !dialing {
				m.timeouts++
			}
			return err
		}
		m.timeouts = 0
		if m.horizon != nil {
			return nil
		}
	}
}

// move makes one move. Without publishes it is one round trip, which is safe to repeat. With them it is two,
// of which only the first is repeated on a dead connection: it commits nothing, and holds no lock that others need.
func (m *mover) move(ctx context.Context, publishes []*publish) error {
	// A move that always ran out of time would hold up every topic for good, so each such move gets longer.
	p := patience{silence: m.db.timeout, step: m.db.timeout << min(m.timeouts, 8)}
	conn, err := m.db.acquire(ctx, m.pool, p, func(ctx context.Context, conn *pgx.Conn) error {
		var batch pgx.Batch
		batch.Queue(beginReadCommitted)
		if len(publishes) == 0 {
			return m.commitMove(ctx, conn, &batch)
		}
		for _, publish := range publishes {
			batch.Queue(stagePublish, publish.args()...)
		}
		return conn.SendBatch(ctx, &batch).Close()
	})
	if err != nil {
		return err
	}
	defer conn.Release()
	if len(publishes) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, p.step)
	defer cancel()
	return withCure(m.commitMove(ctx, conn.Conn(), &pgx.Batch{}))
}

// commitMove sends a batch, with the move and COMMIT at its end, and wakes the watchers of the logs that have grown.
func (m *mover) commitMove(ctx context.Context, conn *pgx.Conn, batch *pgx.Batch) error {
	if m.horizon == nil || conn != m.horizonConn || time.Since(m.lastScan) > horizonLife {
		m.horizon = nil
		m.horizonConn = conn
		m.lastScan = time.Now()
	}
	var horizon *string
	var logs [][]byte
	var taken int64
	const sql = "select horizon, logs, taken from treerpc.move($1, $2, $3)"
	batch.Queue(sql, m.horizon, m.db.margin(), m.db.id).Query(into(&horizon, &logs, &taken))
	batch.Queue("commit")
	if err := conn.SendBatch(ctx, batch).Close(); err != nil {
		return err
	}
	m.horizon = horizon
	m.moved.Add(taken)
	for _, name := range logs {
		if len(name) == len(logName{}) {
			m.db.watches.wake(logName(name))
		}
	}
	return nil
}
