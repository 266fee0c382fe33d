// Package outbox queues what goes out on one connection. Whatever is queued
// leaves in one write, senders wait while the peer is behind, and a peer that
// takes nothing is dropped.
package outbox

import (
	"context"
	"errors"
	"net"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
)

// A Conn is where an Outbox writes. Close is called once, after the last write.
type Conn interface {
	Write(p []byte) (int, error)
	SetWriteDeadline(t time.Time) error
	Close() error
}

// An Outbox is the queue of one connection. It is safe for concurrent use,
// and has no goroutine or buffer while it is empty.
type Outbox struct {
	conn  Conn
	stall time.Duration

	flusher  func()    // flush, bound once so that starting it allocates nothing
	deadline time.Time // conn's; only the running flush uses it

	mu       sync.Mutex
	queued   *pool.Buffer
	unsent   int // queued, or being written
	flushing bool
	gather   bool  // the next write waits its turn behind other goroutines
	err      error // why no more is taken
	closed   bool  // the connection is
	changed  Signal
}

// New returns an outbox that closes conn if its peer takes nothing for stall.
func New(conn Conn, stall time.Duration) *Outbox {
	o := &Outbox{conn: conn, stall: stall}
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
	o.queued.B = append(append(o.queued.B, header...), payload...)
	o.unsent += len(header) + len(payload)
	o.startFlush()
	return nil
}

// Gather says that other goroutines are about to write. The next flush lets those that can run go first, so
// that their messages share its system call. Otherwise Go runs it straight after the goroutine that started it.
func (o *Outbox) Gather() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.gather = true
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

// Wait blocks while the outbox is [Outbox.Full], until ctx ends.
func (o *Outbox) Wait(ctx context.Context, limit int) error {
	for full := o.Full(limit); full != nil; full = o.Full(limit) {
		select {
		case <-full:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// Close refuses further writes. The connection is closed once what is queued has gone out.
func (o *Outbox) Close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.err == nil {
		o.err = net.ErrClosed
		o.changed.Notify()
		o.startFlush()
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

func (o *Outbox) startFlush() {
	if !o.flushing {
		o.flushing = true
		go o.flusher()
	}
}

func (o *Outbox) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.queued != nil {
		if o.gather {
			o.mu.Unlock()
			runtime.Gosched()
			o.mu.Lock()
		}
		batch := o.queued
		o.queued, o.gather = nil, false
		o.mu.Unlock()
		err := o.send(batch.B)
		o.mu.Lock()
		o.unsent -= len(batch.B)
		batch.Release()
		if err != nil {
			o.err, o.queued = err, nil
		}
		o.changed.Notify()
	}
	if o.err == nil {
		o.flushing = false
		return
	}
	o.mu.Unlock()
	_ = o.conn.Close() // nobody is left to tell
	o.mu.Lock()
	o.closed = true
	o.changed.Notify()
}

// chunk is how much a peer must take within the stall timeout, where a write can't be resumed.
const chunk = 32 << 10

func (o *Outbox) send(p []byte) error {
	switch o.conn.(type) {
	case *net.TCPConn, *net.UnixConn:
		return o.sendResuming(p)
	}
	for len(p) > 0 { // a timeout breaks TLS and HTTP for good
		_ = o.conn.SetWriteDeadline(time.Now().Add(o.stall)) // a Conn without deadlines just can't be timed
		n, err := o.conn.Write(p[:min(len(p), chunk)])
		if err != nil {
			return err
		}
		p = p[n:]
	}
	return nil
}

// sendResuming tries again at short intervals. The kernel wakes a blocked writer only when
// much of its buffer is free, so one long wait would take a slow peer for a stalled one.
func (o *Outbox) sendResuming(p []byte) error {
	const tries = 8
	for idle := -1; ; { // the first try doesn't count: it has only what is left of an earlier deadline
		if time.Until(o.deadline) <= 0 { // moving a timer for each write would cost more
			o.deadline = time.Now().Add(o.stall / tries)
			if err := o.conn.SetWriteDeadline(o.deadline); err != nil {
				return err
			}
		}
		n, err := o.conn.Write(p)
		if idle++; n > 0 {
			idle, p = 0, p[n:]
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) || idle == tries {
			return err
		}
	}
}
