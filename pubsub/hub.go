package pubsub

import (
	"container/list"
	"context"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
)

// maxShared bounds the memory of the decoded events that one topic's subscribers share.
const maxShared = 16 << 20

// A hub is the untyped part of a topic: a feed for each key that has subscribers in this process.
type hub struct {
	config
	name  string
	model *schema.Type

	mu     sync.Mutex // also guards the shape of every feed's chain
	feeds  map[string]*feed
	shared list.List // a *feed for each event in a chain, oldest first
	bytes  int       // what those events take
}

// An event is an entry, decoded.
type event struct {
	core.Event
	err   error  // why it couldn't be decoded
	id    string // its position, as clients see it
	end   *link  // the same, in the chain
	bytes int
	slot  *list.Element // in hub.shared
}

// A link is a position in a feed's chain. Cursors follow links without a lock. A link that leaves
// the chain is cut from what follows it, so a stalled cursor keeps nothing else in memory.
type link struct {
	at   Position
	next atomic.Pointer[event] // nil at the end of the chain
}

// cut is what follows a link that has left its chain.
var cut = new(event)

func (h *hub) log(key string) Log { return Log{h.name, key, h.retention} }

func (h *hub) decode(entry Entry) (e *event) {
	const overhead = 400
	e = &event{id: entry.Position.String(), end: &link{at: entry.Position}, bytes: overhead + 3*len(entry.Data)}
	defer core.Recover(&e.err)
	value := reflect.New(h.model.Go)
	e.err = schema.Unmarshal(entry.Data, value.Interface())
	e.Value = value.Elem().Interface()
	return e
}

// open returns a cursor that gets a token on wake whenever key's feed moves.
func (h *hub) open(key string, wake chan struct{}) *cursor {
	h.mu.Lock()
	defer h.mu.Unlock()
	f := h.feeds[key]
	if f == nil {
		f = &feed{hub: h, log: h.log(key)}
		f.ctx, f.cancel = context.WithCancel(context.Background())
		f.unwatch = h.broker.Watch(f.log, f.poke)
		h.feeds[key] = f
	}
	c := &cursor{feed: f, wake: wake}
	f.mu.Lock()
	defer f.mu.Unlock()
	c.index, f.cursors = len(f.cursors), append(f.cursors, c)
	return c
}

// leave closes a cursor, and its feed if it was the last.
func (h *hub) leave(c *cursor) {
	f := c.feed
	h.mu.Lock()
	defer h.mu.Unlock()
	f.mu.Lock()
	last := len(f.cursors) - 1
	f.cursors[c.index], f.cursors[last].index = f.cursors[last], c.index
	f.cursors = slices.Delete(f.cursors, last, last+1)
	f.mu.Unlock()
	if last == 0 {
		delete(h.feeds, f.log.Key)
		f.cancel()
		f.unwatch()
		f.clear()
	}
}
