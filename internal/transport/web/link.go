package web

import (
	"errors"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/treerpc/treerpc/internal/transport/outbox"
)

// replyStalls is how many stall timeouts a peer gets for the ordinary reply that follows a transfer.
const replyStalls = 6

// A link is the connection under an HTTP exchange, as far as a handler can reach it. It implements outbox.Link.
//
// Its methods ignore a ResponseWriter's lack of deadlines: such an exchange just can't be timed.
type link struct {
	*http.ResponseController
	w http.ResponseWriter
	r *http.Request
}

func newLink(w http.ResponseWriter, r *http.Request) link {
	return link{ResponseController: http.NewResponseController(w), w: w, r: r}
}

func (l link) LocalAddr() net.Addr {
	addr, _ := l.r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	return addr
}

// RemoteAddr is nil if HTTP middleware has replaced the peer's address by a bare IP address.
func (l link) RemoteAddr() net.Addr {
	addr, err := netip.ParseAddrPort(l.r.RemoteAddr)
	if err != nil {
		return nil
	}
	return net.TCPAddrFromAddrPort(addr)
}

// liftDeadlines frees a transfer or stream from the http.Server's timeouts, which bound a whole exchange.
func (l link) liftDeadlines() {
	_ = l.SetReadDeadline(time.Time{})
	_ = l.SetWriteDeadline(time.Time{})
}

// boundReply puts limits back on what is left of an exchange whose deadlines were lifted: an
// ordinary reply or the end of the response, and net/http's reading past an upload that nobody wanted.
func (l link) boundReply(stall time.Duration) {
	_ = l.SetWriteDeadline(time.Now().Add(max(replyStalls*stall, stall))) // the product may overflow
	if first(l.w.Header(), "Connection") == "close" {
		_ = l.SetReadDeadline(time.Now().Add(stall))
	}
}

// writeNow writes and flushes p. Behind HTTP middleware that can't flush, the bytes arrive later.
func (l link) writeNow(p []byte) (int, error) {
	n, err := l.w.Write(p)
	if err != nil {
		return n, err
	}
	if err := l.Flush(); !errors.Is(err, http.ErrNotSupported) {
		return n, err
	}
	return n, nil
}

// shortPiece is the most that one write takes, where a peer's progress within it may go unseen.
const shortPiece = 32 << 10

// A timedWriter writes a long body under the stall timeout. Unlike a [Stream], it blocks and keeps no queue.
type timedWriter struct {
	w      http.ResponseWriter
	watch  *outbox.Watch
	piece  int  // the most that one write takes
	failed bool // the peer has gone or stalled
}

func (l link) timed(stall time.Duration) *timedWriter {
	return &timedWriter{w: l.w, watch: outbox.NewWatch(l, stall), piece: shortPiece}
}

func (t *timedWriter) Write(p []byte) (int, error) {
	written := 0
	for written < len(p) {
		t.watch.Begin()
		n, err := t.w.Write(p[written:min(len(p), written+t.piece)])
		t.watch.End()
		written += n
		if err != nil {
			t.failed = true
			return written, err
		}
	}
	return written, nil
}

// Abort breaks off a response that has begun, so that no client takes what it got for the whole.
// It panics with http.ErrAbortHandler, which net/http expects and doesn't log.
func Abort(w http.ResponseWriter, r *http.Request) {
	// Some recovery middleware swallows that panic, and net/http would then
	// end the response properly. So the connection is made useless first.
	l := newLink(w, r)
	err := l.SetWriteDeadline(time.Unix(1, 0))
	if err != nil || !r.ProtoAtLeast(1, 1) {
		l.reset()
	}
	panic(http.ErrAbortHandler)
}

// reset closes the connection with an error, if it can be had. In HTTP/1.0 a plain close is how a body ends.
func (l link) reset() {
	if l.r.ProtoMajor != 1 {
		return
	}
	conn, _, err := l.Hijack()
	if err != nil {
		return
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0)
	}
	_ = conn.Close()
}
