package pubsub

import (
	"maps"
	"sync"
	"weak"
)

// A page is some entries of a log, as one read returned them.
type page struct {
	entries []*pageEntry
	more    bool // the log has entries after these
}

// A pageEntry is an entry that is decoded by the first cursor to reach it.
type pageEntry struct {
	once    sync.Once
	entry   Entry
	decoded *event
}

func (p *pageEntry) event(h *hub) *event {
	p.once.Do(func() {
		p.decoded = h.decode(p.entry)
		p.entry = Entry{}
	})
	return p.decoded
}

// heldEntries knows the entries of one log that are in some cursor's page, without keeping any itself.
// However many slow subscribers have read an entry, and whenever, it is in memory once.
// The zero value is ready, and is safe for concurrent use.
type heldEntries struct {
	mu      sync.Mutex
	entries map[Position]weak.Pointer[pageEntry]
	pruneAt int // the size at which those that have been collected are next removed
}

// share returns the pageEntry for an entry that has just been read.
func (h *heldEntries) share(entry Entry) *pageEntry {
	h.mu.Lock()
	defer h.mu.Unlock()
	held := h.entries[entry.Position].Value()
	if held != nil {
		return held
	}
	if h.entries == nil {
		h.entries = map[Position]weak.Pointer[pageEntry]{}
	}
	if len(h.entries) >= h.pruneAt {
		maps.DeleteFunc(h.entries, func(_ Position, p weak.Pointer[pageEntry]) bool { return p.Value() == nil })
		h.pruneAt = 2*len(h.entries) + pageEntries
	}
	held = &pageEntry{entry: entry}
	h.entries[entry.Position] = weak.Make(held)
	return held
}
