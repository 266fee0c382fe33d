package outbox

import (
	"errors"
	"net"
	"os"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/tcpinfo"
)

const (
	// looks is how often, within one stall timeout, a blocked write looks whether the peer has moved.
	looks = 8
	// chunk is the size of a write whose partial progress may go unseen.
	chunk = 32 << 10
	// blindFactor lengthens the stall timeout of a TCP connection whose progress the system doesn't
	// tell. A blocked write there ends only once the peer has taken a third of the kernel's buffer.
	blindFactor = 6
)

// A sender writes to a connection, and fails if its peer takes nothing for the stall timeout.
// It is for one goroutine at a time.
type sender interface {
	send(p []byte) error
}

func newSender(conn Conn, stall time.Duration) sender {
	switch conn.(type) {
	case *net.TCPConn, *net.UnixConn:
		return &resumingSender{conn: conn, stall: stall}
	default:
		return &watchedSender{conn: conn, watch: NewWatch(conn, stall)}
	}
}

// A resumingSender writes to a bare socket, on which a write that has timed out can be taken up again.
// It sees the peer's progress by trying again at short intervals.
type resumingSender struct {
	conn  Conn
	stall time.Duration
	timed bool // the connection has our deadline, which is moved only once a write has met it
}

func (s *resumingSender) send(p []byte) error {
	// The first try doesn't count, since it has only what is left of an earlier deadline.
	fruitless := -1
	for {
		if !s.timed {
			if err := s.conn.SetWriteDeadline(time.Now().Add(s.stall / looks)); err != nil {
				return err
			}
			s.timed = true
		}
		n, err := s.conn.Write(p)
		p = p[n:]
		fruitless++
		if n > 0 {
			fruitless = 0
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) || fruitless == looks {
			return err
		}
		s.timed = false
	}
}

// A watchedSender writes to TLS or an HTTP response, which a timeout breaks for good.
type watchedSender struct {
	conn  Conn
	watch *Watch
}

func (s *watchedSender) send(p []byte) error {
	for len(p) > 0 {
		s.watch.Begin()
		n, err := s.conn.Write(p[:min(len(p), chunk)])
		s.watch.End()
		if err != nil {
			return err
		}
		p = p[n:]
	}
	return nil
}

// A Link is a connection whose writes a [Watch] can time.
type Link interface {
	SetWriteDeadline(t time.Time) error
	LocalAddr() net.Addr
	RemoteAddr() net.Addr
}

// A Watch applies the stall timeout to writes that can't be resumed. While a write is blocked, it asks
// the kernel whether the peer is still taking bytes, and moves the write's deadline for as long as it is.
//
// Begin and End enclose each write. After End, the Watch leaves the link alone.
type Watch struct {
	link  Link
	stall time.Duration

	mu      sync.Mutex // orders the timer's goroutine against Begin and End
	timer   *time.Timer
	writing bool
	taken   uint64 // what the peer had taken at the last look
}

// NewWatch returns a watch that fails a write to link once the peer has taken nothing for stall.
func NewWatch(link Link, stall time.Duration) *Watch {
	return &Watch{link: link, stall: stall}
}

// SeesProgress reports whether the kernel tells how far the peer has got. If not, writes should be short.
func (w *Watch) SeesProgress() bool {
	_, known := tcpinfo.Query(w.link.LocalAddr(), w.link.RemoteAddr())
	return known
}

// Begin starts timing a write.
func (w *Watch) Begin() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.writing = true
	w.allow(w.stall)
	if w.timer == nil {
		w.timer = time.AfterFunc(w.stall/looks, w.look)
	} else {
		w.timer.Reset(w.stall / looks)
	}
}

// End stops timing. It lifts the deadline, which over HTTP/2 would also fire while nothing is being written.
func (w *Watch) End() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.writing = false
	w.timer.Stop()
	_ = w.link.SetWriteDeadline(time.Time{}) // a link without deadlines has none to lift
}

func (w *Watch) look() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.writing {
		return
	}
	local := w.link.LocalAddr()
	progress, known := tcpinfo.Query(local, w.link.RemoteAddr())
	if !known {
		if _, tcp := local.(*net.TCPAddr); tcp {
			w.allow(max(blindFactor*w.stall, w.stall)) // the product overflows for a timeout that stands for none
		}
		return
	}
	// With nothing pending, HTTP/2's flow control holds the write, and what was taken belongs to other streams.
	if progress.Taken != w.taken && progress.Pending > 0 {
		w.allow(w.stall)
	}
	w.taken = progress.Taken
	w.timer.Reset(w.stall / looks)
}

func (w *Watch) allow(d time.Duration) {
	_ = w.link.SetWriteDeadline(time.Now().Add(d)) // a link without deadlines just can't be timed
}
