package pubsub

import (
	"errors"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// This file is the goroutine by which a feed follows its log. The comment on feed has the invariants.

const (
	// A feed tries again after a failed read, at growing intervals, until its patience runs out.
	minRetry = 20 * time.Millisecond
	maxRetry = time.Second
	patience = 30 * time.Second

	// maxAnnounced bounds the bytes of announced entries that wait for a feed. Past it, the feed reads them instead.
	maxAnnounced = 1 << 20
)

// An announcer is a [Broker] whose news of a log can bring the new entries along, which saves a read.
type announcer interface {
	// Follow is Watch, but may call announce in place of wake, with one or more entries that
	// follow a position. Announcements may be repeated or missing, or come from another history of the log.
	// The logger is for the broker's warnings.
	Follow(log Log, logger *zerolog.Logger, wake func(), announce func(after Position, entries []Entry)) (stop func())
}

type announcement struct {
	after   Position
	entries []Entry
}

// work is what a feed has yet to do.
type work struct {
	announcements []announcement
	announced     int           // their bytes
	read          bool          // the log may have moved in a way that no announcement tells
	done          chan struct{} // to be closed after the read; nil if nobody waits for that
}

// poke has the feed read the log soon.
func (f *feed) poke() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.pending.read = true
	f.startWorking()
}

// announce has the feed add entries to the chain soon.
func (f *feed) announce(after Position, entries []Entry) {
	size := 0
	for _, entry := range entries {
		size += entryOverhead + len(entry.Data)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.pending.announced+size > maxAnnounced {
		f.pending.read = true
	} else {
		f.pending.announced += size
		f.pending.announcements = append(f.pending.announcements, announcement{after: after, entries: entries})
	}
	f.startWorking()
}

// refresh is poke, and returns a channel that is closed after a read that has yet to begin. If anything was appended
// before the call, the feed has moved by then. While the broker is failing there is no use in waiting, and it is nil.
func (f *feed) refresh() <-chan struct{} {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.failing {
		return nil
	}
	if f.pending.done == nil {
		f.pending.done = make(chan struct{})
	}
	f.pending.read = true
	f.startWorking()
	return f.pending.done
}

// startWorking starts the goroutine, unless it is running. It needs f.mu.
func (f *feed) startWorking() {
	if !f.working {
		f.working = true
		go f.run()
	}
}

// takeWork returns the pending work. If there is none, the goroutine must end.
func (f *feed) takeWork() (work, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	taken := f.pending
	f.pending = work{}
	f.reading = taken.read
	f.working = taken.read || len(taken.announcements) > 0
	return taken, f.working
}

func (f *feed) run() {
	for {
		w, ok := f.takeWork()
		if !ok {
			return
		}
		if len(w.announcements) > 0 {
			f.takeIn(w.announcements)
		}
		if w.read {
			f.readPage(sync.OnceFunc(w.finish))
		}
	}
}

// finish releases whoever waits for the read.
func (w work) finish() {
	if w.done != nil {
		close(w.done)
	}
}

// takeIn extends the chain by the announcements that continue it. One that leaves a gap calls for a read.
func (f *feed) takeIn(announcements []announcement) {
	last := f.end()
	if last == nil {
		f.notify(nil)
		return
	}
	var entries []Entry
	at := last.at
	for _, a := range announcements {
		end := a.entries[len(a.entries)-1].Position
		switch {
		case a.after == at:
			entries = append(entries, a.entries...)
			at = end
		case !f.holds(end): // else a read has overtaken the announcement
			f.poke()
		}
	}
	if len(entries) > 0 {
		f.extend(last, entries)
	}
}

func (f *feed) holds(at Position) bool {
	f.hub.mu.Lock()
	defer f.hub.mu.Unlock()
	return f.chain.find(at) != nil
}

// readPage extends the chain by a page of the log, or clears it. It calls
// release when it has, or as soon as the broker has failed, whichever is first.
func (f *feed) readPage(release func()) {
	defer release()
	last := f.end()
	if last == nil {
		f.notify(nil)
		return
	}
	entries, more, err := f.readPatiently(last.at, release)
	if err != nil {
		f.hub.mu.Lock()
		f.chain.clear()
		f.hub.mu.Unlock()
		f.notify(nil)
		return
	}
	if more {
		f.poke()
	}
	if len(entries) > 0 {
		f.extend(last, entries)
	}
}

// readPatiently is the broker's Read, which it tries again after each failure, having called failed.
func (f *feed) readPatiently(after Position, failed func()) ([]Entry, bool, error) {
	start := time.Now()
	defer f.setFailing(false)
	for wait := minRetry; ; wait = min(2*wait, maxRetry) {
		entries, more, err := f.hub.broker.Read(f.ctx, f.log, after)
		if err == nil || errors.Is(err, ErrLost) || time.Since(start) > patience {
			return entries, more, err
		}
		f.setFailing(true)
		failed()
		select {
		case <-time.After(wait):
		case <-f.ctx.Done():
			return nil, false, f.ctx.Err()
		}
	}
}

// setFailing notes whether the broker is failing. If it is, nobody is left waiting for the next read.
func (f *feed) setFailing(failing bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.failing = failing
	if failing {
		f.pending.finish()
		f.pending.done = nil
	}
}

// extend decodes entries that follow the link last, adds them to the chain, and wakes the cursors.
func (f *feed) extend(last *link, entries []Entry) {
	events := make([]*event, len(entries))
	for i, entry := range entries {
		events[i] = f.hub.decode(entry)
	}
	f.hub.mu.Lock()
	if f.chain.end() == last { // else the feed has been closed meanwhile
		f.chain.extend(events)
	}
	f.hub.mu.Unlock()
	f.notify(nil)
}
