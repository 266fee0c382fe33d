package pubsub

import (
	"cmp"
	"container/list"
	"slices"
	"sync/atomic"
	"time"
)

// maxChained bounds the memory of the decoded events that one topic's subscribers share.
const maxChained = 16 << 20

// A chain holds the latest events of one log, without a gap, for the cursors that keep up and those that resume.
// Its methods need hub.mu.
//
// A chain that is following its log has a first link, which is only a position, and one more for each event.
// One without links knows nothing of the log.
type chain struct {
	hub   *hub
	links []*link // in the order of their positions
	data  int     // the bytes of JSON in the events
}

// A link is a position in a chain. Cursors go from one to the next without a lock. A link that leaves
// the chain is cut from what follows it, so a stalled cursor keeps nothing else in memory.
type link struct {
	at   Position
	next atomic.Pointer[step] // nil at the end of the chain
}

// A step is an event, as the way from one link to the next.
type step struct {
	event   *event
	to      *link
	arrived time.Time
	slot    *list.Element // in hub.chained
}

// cut is what follows a link that has left its chain.
var cut = new(step)

// start makes a chain without links follow its log from a position.
func (c *chain) start(at Position) {
	c.links = []*link{{at: at}}
}

// end returns the last link, or nil.
func (c *chain) end() *link {
	if len(c.links) == 0 {
		return nil
	}
	return c.links[len(c.links)-1]
}

// find returns the link at a position. It returns nil if there is none, or if the event after it
// has outlived the retention, so that a chain gives a resuming subscriber no more than the log would.
func (c *chain) find(at Position) *link {
	i, found := slices.BinarySearchFunc(c.links, at.Seq, func(l *link, seq uint64) int {
		return cmp.Compare(l.at.Seq, seq)
	})
	if !found || c.links[i].at != at {
		return nil
	}
	next := c.links[i].next.Load()
	if next != nil && time.Since(next.arrived) > c.hub.retention.Age {
		return nil
	}
	return c.links[i]
}

// extend adds the events that follow the last link. It then drops what the
// log's retention would, and the oldest events of any chain until all fit in memory.
func (c *chain) extend(events []*event) {
	h := c.hub
	now := time.Now()
	for _, e := range events {
		s := &step{event: e, to: &link{at: e.at}, arrived: now, slot: h.chained.PushBack(c)}
		h.bytes += e.memory()
		c.data += e.size
		c.end().next.Store(s)
		c.links = append(c.links, s.to)
	}
	for len(c.links)-1 > h.retention.Events || c.data > h.retention.Bytes {
		c.dropOldest()
	}
	for h.bytes > maxChained {
		h.chained.Front().Value.(*chain).dropOldest()
	}
}

// dropOldest drops the first link, and the event after it.
func (c *chain) dropOldest() {
	s := c.links[0].next.Swap(cut)
	c.links[0] = nil
	c.links = c.links[1:]
	if len(c.links) == 1 {
		c.links = []*link{s.to} // lets go of an array that may be long
	}
	c.data -= s.event.size
	c.hub.bytes -= s.event.memory()
	c.hub.chained.Remove(s.slot)
}

// clear drops every link, which sends the cursors to the broker.
func (c *chain) clear() {
	if len(c.links) == 0 {
		return
	}
	for len(c.links) > 1 {
		c.dropOldest()
	}
	c.links[0].next.Store(cut)
	c.links = nil
}
