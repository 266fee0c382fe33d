package pubsub

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/treerpc/treerpc/internal/core"
)

// A feed follows one log for all its cursors in this process, and keeps the latest events in a chain.
//
// At most one goroutine works for a feed, and only while there is work. It alone extends the chain, always with
// entries that follow the last link. If it can't, it clears the chain, and a cursor at the log's end starts a new one.
//
// Whatever happens to the chain, moves is counted up afterwards, and then every cursor gets a token.
// So a cursor that looks after taking its token misses nothing.
type feed struct {
	hub     *hub
	log     Log
	ctx     context.Context // ends when the last cursor leaves
	cancel  context.CancelFunc
	unwatch func()

	chain   chain // hub.mu guards it
	backlog backlog
	moves   atomic.Uint64

	mu      sync.Mutex
	cursors []*cursor
	pending work
	working bool // the goroutine is running
	reading bool // it is at work that includes a read, so the chain may be far behind
	failing bool // its last read failed
}

// newFeed starts to watch a log. The context is that of its first subscriber, of which it keeps only the logger.
func newFeed(ctx context.Context, h *hub, key string) *feed {
	f := &feed{hub: h, log: h.log(key), chain: chain{hub: h}}
	f.backlog.feed = f
	f.ctx, f.cancel = context.WithCancel(withoutCaller(ctx))
	if broker, ok := h.broker.(announcer); ok {
		f.unwatch = broker.Follow(f.log, core.LoggerOf(f.ctx), f.poke, f.announce)
	} else {
		f.unwatch = h.broker.Watch(f.log, f.poke)
	}
	return f
}

// close ends a feed that has no cursors. It needs hub.mu.
func (f *feed) close() {
	f.cancel()
	f.unwatch()
	f.chain.clear()
}

func (f *feed) add(c *cursor) {
	f.mu.Lock()
	defer f.mu.Unlock()
	c.index = len(f.cursors)
	f.cursors = append(f.cursors, c)
}

// remove takes a cursor out by moving the last into its place, and returns how many remain.
func (f *feed) remove(c *cursor) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	last := len(f.cursors) - 1
	moved := f.cursors[last]
	moved.index = c.index
	f.cursors[c.index] = moved
	f.cursors[last] = nil
	f.cursors = f.cursors[:last]
	return last
}

// join returns the chain's link at a cursor's position, or nil.
// If the chain has no links, a cursor that was at the log's end starts it.
func (f *feed) join(c *cursor, atEnd bool) *link {
	f.hub.mu.Lock()
	defer f.hub.mu.Unlock()
	if atEnd && f.chain.end() == nil {
		f.chain.start(c.at)
		f.poke()    // the log may have moved since the cursor saw its end
		f.notify(c) // the chain may start after events that the others haven't heard of
	}
	return f.chain.find(c.at)
}

// resume returns the chain's link at a position from a client. It returns nil if there is none, or if the
// feed has reason to doubt the chain: the broker may then know better whether the position still holds.
func (f *feed) resume(at Position) *link {
	f.hub.mu.Lock()
	defer f.hub.mu.Unlock()
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.reading || f.pending.read {
		return nil
	}
	return f.chain.find(at)
}

// end returns the chain's last link, or nil.
func (f *feed) end() *link {
	f.hub.mu.Lock()
	defer f.hub.mu.Unlock()
	return f.chain.end()
}

// notify counts a move, and wakes every cursor but one, which may be nil.
func (f *feed) notify(except *cursor) {
	f.moves.Add(1)
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, c := range f.cursors {
		if c != except {
			c.rouse()
		}
	}
}
