package web

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/outbox"
)

// A Stream is a response that is sent piece by piece, with the backpressure and
// stall timeout of a socket. It is safe for concurrent use.
//
// The handler must call Close before it returns or panics, and leave the ResponseWriter alone until then.
type Stream struct {
	out   *outbox.Outbox
	limit int

	mu        sync.Mutex
	keepAlive *time.Timer
	silence   time.Duration
}

// OpenStream sends status 200 with the headers set so far.
func OpenStream(e *engine.Engine, w http.ResponseWriter, contentType, cacheControl string) *Stream {
	h := w.Header()
	h.Set("Content-Type", contentType)
	h.Set("Cache-Control", cacheControl)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Accel-Buffering", "no") // or nginx holds the stream back

	// The server's own timeouts would cut the stream. A ResponseWriter without deadlines has none.
	conn := response{w, http.NewResponseController(w), e.StallTimeout}
	_ = conn.SetReadDeadline(time.Time{})
	_ = conn.SetWriteDeadline(time.Now().Add(e.StallTimeout))
	w.WriteHeader(http.StatusOK)

	s := &Stream{out: outbox.New(conn, e.StallTimeout), limit: e.MaxUnsent}
	if _, err := conn.Write(nil); err != nil {
		if errors.Is(err, http.ErrNotSupported) {
			e.Logger.Error().Msg("can't stream: HTTP middleware wraps the ResponseWriter without a Flush or Unwrap method")
		}
		s.out.Close()
	}
	return s
}

// Send queues p, blocking while the peer is behind. It doesn't keep p.
func (s *Stream) Send(ctx context.Context, p []byte) error {
	if err := s.out.Wait(ctx, s.limit); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.keepAlive != nil {
		s.keepAlive.Reset(s.silence)
	}
	_, err := s.out.Write(p)
	return err
}

// An Event is a server-sent event. No part of it may hold a line break.
type Event struct {
	Name  string // left out if empty
	Data  []byte
	ID    string
	HasID bool // write the id line even if ID is empty
}

// Append appends the event as it goes on the wire.
func (e Event) Append(dst []byte) []byte {
	if e.Name != "" {
		dst = append(append(append(dst, "event: "...), e.Name...), '\n')
	}
	if dst = append(dst, "data:"...); len(e.Data) > 0 {
		dst = append(append(dst, ' '), e.Data...)
	}
	if e.ID != "" || e.HasID {
		dst = append(append(dst, "\nid: "...), e.ID...)
	}
	return append(dst, "\n\n"...)
}

// SendEvent is Send for a server-sent event.
func (s *Stream) SendEvent(ctx context.Context, event Event) error {
	buf := pool.Get()
	defer buf.Release()
	buf.B = event.Append(buf.B)
	return s.Send(ctx, buf.B)
}

// KeepAlive sends ping after each stretch of silence, until Close.
func (s *Stream) KeepAlive(silence time.Duration, ping []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.silence = silence
	s.keepAlive = time.AfterFunc(silence, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.keepAlive == nil {
			return
		}
		if s.out.Full(1) == nil {
			_, _ = s.out.Write(ping) // a failed write ends the request's context
		}
		s.keepAlive.Reset(silence)
	})
}

// Close waits until what is queued has gone out, or the peer has stalled.
func (s *Stream) Close() {
	s.mu.Lock()
	if s.keepAlive != nil {
		s.keepAlive.Stop()
		s.keepAlive = nil
	}
	s.mu.Unlock()
	s.out.Close()
	s.out.WaitClosed()
}

// A response is an outbox.Conn that flushes each write.
type response struct {
	w http.ResponseWriter
	*http.ResponseController
	stall time.Duration
}

func (r response) Write(p []byte) (int, error) {
	n, err := r.w.Write(p)
	if err == nil {
		err = r.Flush()
	}
	if err == nil {
		_ = r.SetWriteDeadline(time.Time{}) // over HTTP/2 it would fire while the stream is idle
	}
	return n, err
}

// Close bounds the end of the response, which net/http writes.
func (r response) Close() error { return r.SetWriteDeadline(time.Now().Add(r.stall)) }
