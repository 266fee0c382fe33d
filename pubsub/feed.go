package pubsub

import (
	"context"
	"errors"
	"sync"
	"time"
)

// A feed tries again after a failed read, at growing intervals, until its patience runs out.
const (
	minRetry, maxRetry = 20 * time.Millisecond, time.Second
	patience           = 30 * time.Second
)

// A feed reads one key for all its subscribers in this process, and keeps the latest events in a chain
// for them. It is only a cache: when it can't go on it drops the chain, and each cursor asks the broker.
// It has a goroutine only while it is reading.
type feed struct {
	hub     *hub
	log     Log
	ctx     context.Context // ends when the last cursor leaves
	cancel  context.CancelFunc
	unwatch func()

	first, last *link // nil while there is no chain; hub.mu guards them

	mu      sync.Mutex // taken after hub.mu
	cursors []*cursor
	stale   bool // the log may have moved since the last read began
	reading bool
}

// join returns the chain's link at a cursor's position, or nil. If there is no chain, a cursor at the log's end starts one.
func (f *feed) join(c *cursor, atEnd bool) *link {
	at := c.at
	f.hub.mu.Lock()
	defer f.hub.mu.Unlock()
	if f.last == nil && atEnd {
		f.first = &link{at: at}
		f.last = f.first
		f.poke()
		f.notify(c) // the chain may start after events that the others haven't heard of
	}
	switch {
	case f.last == nil || at.Seq < f.first.at.Seq || at.Seq > f.last.at.Seq:
		return nil
	case at == f.last.at:
		return f.last
	}
	for l := f.first; l != f.last; l = l.next.Load().end {
		if l.at == at {
			return l
		}
	}
	return nil
}

// end returns the chain's last link, or nil.
func (f *feed) end() *link {
	f.hub.mu.Lock()
	defer f.hub.mu.Unlock()
	return f.last
}

// poke has the feed read the log soon.
func (f *feed) poke() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stale = true; !f.reading {
		f.reading = true
		go f.run()
	}
}

func (f *feed) run() {
	for f.takeStale() {
		for more := true; more; {
			more = f.advance()
		}
	}
}

func (f *feed) takeStale() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.reading, f.stale = f.stale, false
	return f.reading
}

// advance adds a page of the log to the chain, and reports whether there is more.
func (f *feed) advance() bool {
	last := f.end()
	if last == nil {
		f.notify(nil)
		return false
	}
	entries, more, err := f.read(last.at)
	if err == nil && len(entries) == 0 {
		return false
	}
	events := make([]*event, len(entries))
	for i, entry := range entries {
		events[i] = f.hub.decode(entry)
	}

	f.hub.mu.Lock()
	if more = more && err == nil; err == nil && f.last == last {
		f.extend(events)
	} else {
		f.clear()
	}
	f.hub.mu.Unlock()
	f.notify(nil)
	return more
}

func (f *feed) read(after Position) ([]Entry, bool, error) {
	start := time.Now()
	for wait := minRetry; ; wait = min(2*wait, maxRetry) {
		entries, more, err := f.hub.broker.Read(f.ctx, f.log, after)
		if err == nil || errors.Is(err, ErrLost) || time.Since(start) > patience {
			return entries, more, err
		}
		select {
		case <-time.After(wait):
		case <-f.ctx.Done():
			return nil, false, f.ctx.Err()
		}
	}
}

// notify wakes every cursor but one.
func (f *feed) notify(except *cursor) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, c := range f.cursors {
		if c != except {
			c.rouse()
		}
	}
}

// extend adds events to the chain, and drops the oldest that no longer fit. It needs hub.mu, as shorten and clear do.
func (f *feed) extend(events []*event) {
	h := f.hub
	for _, e := range events {
		e.slot = h.shared.PushBack(f)
		h.bytes += e.bytes
		f.last.next.Store(e)
		f.last = e.end
	}
	for f.last.at.Seq-f.first.at.Seq > uint64(h.retention.Events) {
		f.shorten()
	}
	for h.bytes > maxShared {
		h.shared.Front().Value.(*feed).shorten()
	}
}

// shorten drops the chain's oldest event.
func (f *feed) shorten() {
	e := f.first.next.Swap(cut)
	f.first = e.end
	f.hub.shared.Remove(e.slot)
	f.hub.bytes -= e.bytes
}

// clear drops the chain.
func (f *feed) clear() {
	if f.last == nil {
		return
	}
	for f.first != f.last {
		f.shorten()
	}
	f.last.next.Store(cut)
	f.first, f.last = nil, nil
}
