package pubsub

import (
	"container/list"
	"context"
	"sync"
)

// A hub is the untyped part of a topic. It brings a broker's logs to the subscribers in this process:
//
//	broker ─ news ─→ feed ─→ chain ─→ cursor, for a subscriber that keeps up
//	broker ─ pages → backlog ───────→ cursor, for one that is further behind
//
// A key has a feed exactly while it has cursors. The feed and its chain are only a cache. Whenever they
// can't show that an event follows a cursor's position, the cursor asks the broker, which alone
// says that events are lost.
//
// hub.mu guards the map of feeds and the shape of every chain, since the chains share
// one allowance of memory. feed.mu guards a feed's cursors and its pending work, and may be taken with hub.mu
// held, never the other way round. The backlog's locks are held alone. A cursor follows a chain without any lock.
// None is held while the application's code runs, or a method of the broker that may block.
type hub struct {
	config
	name string
	// codec isn't called until an event is encoded or decoded, so that a
	// topic in a package's variable leaves room for the declarations of wiretype.
	codec func() *codec

	mu      sync.Mutex
	feeds   map[string]*feed
	chained list.List // a *chain for each event that is in one, oldest first
	bytes   int       // the memory that those events take
}

func (h *hub) log(key string) Log {
	return Log{Topic: h.name, Key: key, Retention: h.retention}
}

// open returns a cursor that gets a token on wake whenever key's feed moves. The channel has room for one.
// The caller seeks before it asks for events, and closes the cursor.
func (h *hub) open(ctx context.Context, key string, wake chan struct{}) *cursor {
	h.mu.Lock()
	defer h.mu.Unlock()
	f := h.feeds[key]
	if f == nil {
		f = newFeed(ctx, h, key)
		h.feeds[key] = f
	}
	c := &cursor{feed: f, wake: wake}
	f.add(c)
	return c
}

// leave takes a cursor from its feed, and closes the feed if that was its last.
func (h *hub) leave(c *cursor) {
	h.mu.Lock()
	defer h.mu.Unlock()
	f := c.feed
	remaining := f.remove(c)
	if remaining == 0 {
		delete(h.feeds, f.log.Key)
		f.close()
	}
}
