// Package outbox queues what goes out on one connection. Whatever is queued
// leaves in one write, senders wait while the peer is behind, and a peer that
// takes nothing is dropped.
package outbox

import (
	"context"
	"net"
	"runtime"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
)

// A Conn is where an Outbox writes. Close is called once, after the last write.
type Conn interface {
	Link
	Write(p []byte) (int, error)
	Close() error
}

// An Outbox is the queue of one connection. It is safe for concurrent use.
//
// Invariants:
//   - Bytes leave in the order in which they were queued.
//   - At most one flush runs at a time, and only the flush touches the connection.
//     An empty outbox has neither a goroutine nor a buffer.
//   - Queueing never blocks. Senders keep the queue short by asking Full or Wait first.
//   - Once err is set nothing more is queued. The flush then closes the connection, exactly once.
//
// The lock is never held during I/O, and no other lock is taken under it, so callers may hold their own.
type Outbox struct {
	conn    Conn
	sender  sender
	flusher func() // flush, bound once so that starting it allocates nothing

	mu       sync.Mutex
	queued   *pool.Buffer // what the next write will take; nil if nothing is waiting
	unsent   int          // bytes that are queued or being written
	replies  replyCount
	flushing bool   // a flush is running, or has closed the connection
	corked   bool   // no flush starts for a short queue
	gather   bool   // the next write lets other goroutines run first
	err      error  // why nothing more is queued
	closed   bool   // the connection has been closed
	changed  Signal // notified after each write, and when err or closed is set
}

// replyCount is the part of the unsent bytes that came through [Outbox.AdmitReply].
type replyCount struct {
	queued  int
	writing int
}

// New returns an outbox that closes conn if its peer takes nothing for stall.
func New(conn Conn, stall time.Duration) *Outbox {
	o := &Outbox{conn: conn, sender: newSender(conn, stall)}
	o.flusher = o.flush
	return o
}

// Write queues a copy of p. It never blocks, so callers bound the queue with [Outbox.Full] or [Outbox.Wait].
func (o *Outbox) Write(p []byte) (int, error) {
	if err := o.WriteFrame(nil, p); err != nil {
		return 0, err
	}
	return len(p), nil
}

// WriteFrame is [Outbox.Write] for two parts that nothing may come between.
func (o *Outbox) WriteFrame(header, payload []byte) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.err != nil {
		return o.err
	}
	if o.queued == nil {
		o.queued = pool.Get()
	}
	o.queued.B = append(o.queued.B, header...)
	o.queued.B = append(o.queued.B, payload...)
	o.unsent += len(header) + len(payload)
	if !o.corked || o.unsent >= chunk {
		o.startFlush()
	}
	return nil
}

// Gather says that other goroutines are about to write. The next flush lets those that can run go first, so
// that their messages share its system call. Otherwise Go runs it straight after the goroutine that started it.
func (o *Outbox) Gather() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.gather = true
}

// Cork holds small writes back until [Outbox.Uncork] or the close, so that they leave together.
func (o *Outbox) Cork() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.corked = true
}

// Uncork sends what [Outbox.Cork] has held back.
func (o *Outbox) Uncork() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.corked = false
	if o.queued != nil {
		o.startFlush()
	}
}

// Full returns nil if fewer than limit bytes are unsent, or if Write would fail.
// Otherwise it returns a channel that is closed when that may have changed.
func (o *Outbox) Full(limit int) <-chan struct{} {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.unsent < limit || o.err != nil {
		return nil
	}
	return o.changed.Next()
}

// AdmitReply is [Outbox.Full] for a message that the read loop sends, such as a pong. Those count
// only against each other, so that a backlog of results doesn't stop the reading. If it returns nil,
// it has counted size bytes, which the caller must then write.
func (o *Outbox) AdmitReply(size, limit int) <-chan struct{} {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.replies.queued+o.replies.writing >= limit && o.err == nil {
		return o.changed.Next()
	}
	o.replies.queued += size
	return nil
}

// Wait blocks while the outbox is [Outbox.Full], until ctx ends.
func (o *Outbox) Wait(ctx context.Context, limit int) error {
	for {
		full := o.Full(limit)
		if full == nil {
			return nil
		}
		select {
		case <-full:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// Close refuses further writes. The connection is closed once what is queued has gone out.
func (o *Outbox) Close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.refuseWrites()
	o.startFlush()
}

// CloseAndWait is [Outbox.Close] and [Outbox.WaitClosed]. Unless a flush is running, it writes the rest itself.
func (o *Outbox) CloseAndWait() {
	o.mu.Lock()
	o.refuseWrites()
	running := o.flushing
	o.flushing = true
	o.mu.Unlock()

	if running {
		o.WaitClosed()
	} else {
		o.flush()
	}
}

// WaitClosed blocks until the connection is closed, after Close or a failed write.
func (o *Outbox) WaitClosed() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for !o.closed {
		changed := o.changed.Next()
		o.mu.Unlock()
		<-changed
		o.mu.Lock()
	}
}

// refuseWrites makes further writes fail, and wakes those who wait to make one. The lock is held.
func (o *Outbox) refuseWrites() {
	if o.err == nil {
		o.err = net.ErrClosed
		o.changed.Notify()
	}
}

// startFlush makes sure that a flush is running. The lock is held.
func (o *Outbox) startFlush() {
	if !o.flushing {
		o.flushing = true
		go o.flusher()
	}
}

// flush writes until the queue is empty, and closes the connection if no more can come.
func (o *Outbox) flush() {
	o.mu.Lock()
	for o.queued != nil {
		o.writeQueued()
	}
	if o.err == nil {
		o.flushing = false
		o.mu.Unlock()
		return
	}
	o.mu.Unlock()

	_ = o.conn.Close() // nobody is left to tell

	o.mu.Lock()
	o.closed = true
	o.changed.Notify()
	o.mu.Unlock()
}

// writeQueued takes the queue and writes it. The lock is held, and is released meanwhile.
func (o *Outbox) writeQueued() {
	if o.gather {
		o.mu.Unlock()
		runtime.Gosched()
		o.mu.Lock()
		o.gather = false
	}
	batch := o.queued
	o.queued = nil
	o.replies = replyCount{writing: o.replies.queued}

	o.mu.Unlock()
	err := o.sender.send(batch.B)
	o.mu.Lock()

	o.unsent -= len(batch.B)
	o.replies.writing = 0
	batch.Release()
	if err != nil {
		o.err = err
		o.queued = nil
	}
	o.changed.Notify()
}
