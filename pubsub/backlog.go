package pubsub

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
)

// maxBacklogReads bounds the reads that one backlog has under way.
const maxBacklogReads = 32

// A backlog reads a log for the cursors that its feed's chain can't serve. Those that wait at the same time
// share reads and decoded events, so a crowd that resumes costs the broker about as much as one subscriber.
//
// A request is answered only by a read that began after it was made, so sharing never gives an older answer than
// the broker would. At most one goroutine serves the requests, and only while there are any. mu guards the fields
// below it; a request belongs to that goroutine from when it is taken until done is closed.
type backlog struct {
	feed *feed
	held heldEntries

	mu      sync.Mutex
	waiting []*pageRequest
	serving bool
}

type pageRequest struct {
	ctx   context.Context
	after Position

	page page
	err  error
	done chan struct{}
}

// read returns the page that follows a position. The error is the broker's, or that of ctx.
func (b *backlog) read(ctx context.Context, after Position) (page, error) {
	request := &pageRequest{ctx: ctx, after: after, done: make(chan struct{})}
	b.mu.Lock()
	b.waiting = append(b.waiting, request)
	if !b.serving {
		b.serving = true
		go b.serve()
	}
	b.mu.Unlock()

	if err := await(ctx, request.done); err != nil {
		return page{}, err
	}
	return request.page, request.err
}

func (b *backlog) serve() {
	for {
		b.mu.Lock()
		requests := b.waiting
		b.waiting = nil
		b.serving = len(requests) > 0
		b.mu.Unlock()
		if len(requests) == 0 {
			return
		}
		b.answer(requests)
	}
}

// answer answers every request. The first read is from the earliest position, which usually serves them all.
// Each further round makes twice as many, spread over the positions that are left.
func (b *backlog) answer(requests []*pageRequest) {
	slices.SortFunc(requests, func(x, y *pageRequest) int {
		return cmp.Or(cmp.Compare(x.after.Seq, y.after.Seq), cmp.Compare(x.after.Tag, y.after.Tag))
	})
	for width := 1; ; width = min(2*width, maxBacklogReads) {
		requests = slices.DeleteFunc(requests, func(r *pageRequest) bool { return r.ctx.Err() != nil })
		if len(requests) == 0 {
			return
		}
		for _, read := range b.readAll(spread(requests, width)) {
			if read.err != nil && !errors.Is(read.err, ErrLost) {
				b.fail(requests, read.err)
				return
			}
			requests = slices.DeleteFunc(requests, read.answer)
		}
	}
}

// fail gives a broker's failure to the requests, and to those that have come since, which would only wait for the same.
func (b *backlog) fail(requests []*pageRequest, err error) {
	b.mu.Lock()
	requests = append(requests, b.waiting...)
	b.waiting = nil
	b.mu.Unlock()
	for _, request := range requests {
		request.err = err
		close(request.done)
	}
}

// spread picks up to n distinct positions of sorted requests, starting with the first.
func spread(requests []*pageRequest, n int) []Position {
	positions := make([]Position, n)
	for i := range positions {
		positions[i] = requests[i*len(requests)/n].after
	}
	return slices.Compact(positions)
}

// A pageRead is the outcome of one of the broker's reads.
type pageRead struct {
	page
	starts map[Position]int // for each position that the read has an answer to, the index of the next event
	err    error
}

func (b *backlog) readAll(positions []Position) []pageRead {
	reads := make([]pageRead, len(positions))
	var others sync.WaitGroup
	for i := 1; i < len(positions); i++ {
		others.Go(func() { reads[i] = b.readOne(positions[i]) })
	}
	reads[0] = b.readOne(positions[0])
	others.Wait()
	return reads
}

func (b *backlog) readOne(after Position) pageRead {
	f := b.feed
	entries, more, err := f.hub.broker.Read(f.ctx, f.log, after)
	read := pageRead{page: page{more: more}, starts: map[Position]int{after: 0}, err: err}
	if err != nil {
		return read
	}
	for i, entry := range entries {
		read.entries = append(read.entries, b.held.share(entry))
		if i < len(entries)-1 || !more {
			read.starts[entry.Position] = i + 1
		}
	}
	return read
}

// answer answers a request if it can, and reports whether it did.
func (r *pageRead) answer(request *pageRequest) bool {
	start, ok := r.starts[request.after]
	if !ok {
		return false
	}
	request.page = page{entries: r.entries[start:], more: r.more}
	request.err = r.err
	close(request.done)
	return true
}
