package pubsub

import (
	"container/list"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/expiring"
)

const (
	// What a log and an entry take besides their names and data, rounded up.
	logOverhead   = 500
	entryOverhead = 100

	// A page holds up to pageEntries, and ends with the entry that passes pageBytes.
	pageEntries = 256
	pageBytes   = 256 << 10
)

// NewMemoryBroker returns a broker for one process, which holds about maxBytes. A key takes some 500 bytes
// of that, so their number is bounded too, and is freed once it has been idle for its retention's age.
// When full, the broker drops the events of the key that was used longest ago.
// The ids of [Topic.PublishOnce] get a further eighth, and the oldest are forgotten first.
func NewMemoryBroker(maxBytes int) Broker {
	if maxBytes <= 0 {
		panic(fmt.Sprintf("pubsub.NewMemoryBroker needs a positive size, not %d", maxBytes))
	}
	return &memoryBroker{
		maxBytes: maxBytes,
		logs:     map[logName]*memoryLog{},
		ids:      expiring.New[struct{}](maxBytes / 8),
	}
}

// A memoryBroker has one lock for all its logs, which its unexported methods need, but for append and expire.
// Watchers are woken without it. After each call, the logs' costs add up to bytes, and that is within maxBytes.
type memoryBroker struct {
	maxBytes int

	mu    sync.Mutex
	logs  map[logName]*memoryLog
	order list.List // the logs that have a cost, the one used longest ago first
	bytes int       // the sum of their costs
	ids   *expiring.Map[struct{}]
}

type logName struct{ topic, key string }

func nameOf(log Log) logName { return logName{topic: log.Topic, key: log.Key} }

type memoryLog struct {
	Log
	head     Position // its tag never changes, since memory can't go back to an earlier state
	entries  []memoryEntry
	dropped  int // entries before the first that still take room in its array
	data     int // bytes in entries
	used     time.Time
	watchers []*func() // replaced, never changed
	timer    *time.Timer

	cost int
	slot *list.Element // in order
}

type memoryEntry struct {
	data  []byte
	added time.Time
}

func (b *memoryBroker) Append(_ context.Context, log Log, id string, events [][]byte) error {
	for _, wake := range b.append(log, id, events) {
		(*wake)()
	}
	return nil
}

func (b *memoryBroker) append(log Log, id string, events [][]byte) (watchers []*func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	if id != "" {
		id = fmt.Sprintf("%q%q%s", log.Topic, log.Key, id)
		if _, seen := b.ids.Get(id, now); seen {
			return nil
		}
		b.ids.Set(id, struct{}{}, 0, now, now.Add(log.Retention.Age))
	}
	l := b.open(log)
	for _, data := range events {
		l.entries = append(l.entries, memoryEntry{data: data, added: now})
		l.data += len(data)
		l.head.Seq++
	}
	b.use(l, now)
	return l.watchers
}

func (b *memoryBroker) Head(_ context.Context, log Log) (Position, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	l := b.open(log)
	b.use(l, time.Now())
	return l.head, nil
}

func (b *memoryBroker) Read(_ context.Context, log Log, after Position) ([]Entry, bool, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	l := b.logs[nameOf(log)]
	if l == nil || after.Tag != l.head.Tag || after.Seq > l.head.Seq {
		return nil, false, ErrLost
	}
	b.use(l, time.Now())
	behind := l.head.Seq - after.Seq
	if behind > uint64(len(l.entries)) {
		return nil, false, ErrLost
	}
	page := make([]Entry, 0, min(behind, pageEntries))
	size := 0
	for _, entry := range l.entries[len(l.entries)-int(behind):] {
		if len(page) == pageEntries || size > pageBytes {
			return page, true, nil
		}
		after.Seq++
		page = append(page, Entry{Position: after, Data: entry.data})
		size += len(entry.data)
	}
	return page, false, nil
}

func (b *memoryBroker) Watch(log Log, wake func()) func() {
	b.mu.Lock()
	defer b.mu.Unlock()
	l := b.open(log)
	l.watchers = append(slices.Clip(l.watchers), &wake)
	b.use(l, time.Now())
	return sync.OnceFunc(func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		l.watchers = slices.DeleteFunc(slices.Clone(l.watchers), func(w *func()) bool { return w == &wake })
		b.use(l, time.Now())
	})
}

// open finds or makes a log. The caller goes on to use it.
func (b *memoryBroker) open(log Log) *memoryLog {
	name := nameOf(log)
	l := b.logs[name]
	if l == nil {
		l = &memoryLog{Log: log, head: Position{Tag: rand.Uint64()}}
		l.timer = time.AfterFunc(log.Retention.Age, func() { b.expire(l) })
		b.logs[name] = l
	}
	l.Retention = log.Retention
	return l
}

// use makes l the latest log to be used, and brings it and the broker within their bounds.
func (b *memoryBroker) use(l *memoryLog, now time.Time) {
	l.used = now
	l.trim(now)
	b.account(l)
	if l.slot != nil {
		b.order.MoveToBack(l.slot)
	}
	for b.bytes > b.maxBytes {
		oldest := b.order.Front().Value.(*memoryLog)
		if len(oldest.entries) > 0 {
			oldest.dropFirst()
			b.account(oldest)
		} else {
			b.free(oldest)
		}
	}
}

// account brings l's cost up to date. A watched log can't be freed, so only its entries count.
func (b *memoryBroker) account(l *memoryLog) {
	cost := l.data + entryOverhead*len(l.entries)
	if len(l.watchers) == 0 {
		cost += logOverhead + len(l.Key)
	}
	b.bytes += cost - l.cost
	l.cost = cost
	switch {
	case cost > 0 && l.slot == nil:
		l.slot = b.order.PushBack(l)
	case cost == 0 && l.slot != nil:
		b.order.Remove(l.slot)
		l.slot = nil
	}
}

// free forgets a log that nobody watches.
func (b *memoryBroker) free(l *memoryLog) {
	l.timer.Stop()
	b.order.Remove(l.slot)
	b.bytes -= l.cost
	delete(b.logs, nameOf(l.Log))
}

// expire runs at least once in each retention's age, for the logs that nobody uses.
func (b *memoryBroker) expire(l *memoryLog) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.logs[nameOf(l.Log)] != l {
		return
	}
	now := time.Now()
	wait := l.Retention.Age
	if len(l.watchers) == 0 {
		wait -= now.Sub(l.used)
		if wait <= 0 {
			b.free(l)
			return
		}
	}
	l.trim(now)
	b.account(l)
	l.timer.Reset(wait)
}

func (l *memoryLog) trim(now time.Time) {
	r := l.Retention
	for len(l.entries) > 0 {
		if len(l.entries) <= r.Events && l.data <= r.Bytes && now.Sub(l.entries[0].added) <= r.Age {
			return
		}
		l.dropFirst()
	}
}

func (l *memoryLog) dropFirst() {
	l.data -= len(l.entries[0].data)
	l.entries[0] = memoryEntry{}
	l.entries = l.entries[1:]
	l.dropped++
	if l.dropped > len(l.entries) { // let go of an array that is mostly empty
		l.entries = append([]memoryEntry(nil), l.entries...)
		l.dropped = 0
	}
}
