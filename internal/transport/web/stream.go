package web

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/budget"
	"github.com/treerpc/treerpc/internal/transport/outbox"
	"github.com/treerpc/treerpc/procedure"
)

// A StreamFormat is what a protocol's streamed responses look like.
type StreamFormat struct {
	ContentType  string
	CacheControl string // "private" is added for a signed-in caller
	// Ping, unless it is nil, is sent after each stretch of Silence, so that proxies keep the stream open.
	Ping    []byte
	Silence time.Duration
}

// A Stream is a response that is sent piece by piece, with the backpressure and stall timeout of
// a socket. It writes nothing until it is opened, so an early failure can still be an ordinary reply.
// Embedded in a type that has an Event method, it makes an engine.Sink.
//
// Invariants:
//   - Opening happens once, before any send, and not at the same time as another method.
//     After that a Stream is safe for concurrent use.
//   - From then until Close has returned, only the outbox's flush touches the ResponseWriter.
//     So the handler must call Close before it returns or panics.
//
// The lock is held while a piece is built and queued, and never while waiting for the peer.
type Stream struct {
	engine   *engine.Engine
	format   StreamFormat
	response response
	out      *outbox.Outbox

	signedIn bool // an auth step ran, or the request has credentials
	endless  bool // it is a subscription's, which is of no use if it can't be flushed
	opened   bool

	mu        sync.Mutex
	keepAlive *time.Timer // nil if there are no pings, or no more
}

// NewStream returns a stream that has yet to be opened.
func NewStream(e *engine.Engine, w http.ResponseWriter, r *http.Request, format StreamFormat) *Stream {
	s := &Stream{
		engine:   e,
		format:   format,
		response: response{link: newLink(w, r), stall: e.StallTimeout},
		signedIn: r.Header["Authorization"] != nil || r.Header["Cookie"] != nil,
	}
	s.out = outbox.New(&s.response, e.StallTimeout)
	return s
}

// Subscribe runs a subscription or streaming mutation, whose sink writes to s, and then closes s.
//
// In between it calls end with the call's failure, which is nil for a normal end. If s is open, end sends
// the last message. If not, the call has failed before it began: its headers are set, and end writes
// an ordinary reply or opens s after all. end is called even if the handler ends the goroutine.
func (s *Stream) Subscribe(p *engine.Procedure, request *engine.Request, sink engine.Sink, end func(*engine.Failure)) {
	w := s.response.w
	r := s.response.r
	s.endless = p.Kind == procedure.KindSubscription
	s.response.liftDeadlines()
	request.StartAfter = s.format.Silence

	// The call is alone on its connection, but its handler may send from many goroutines.
	var account budget.Account
	_ = budget.New(&s.engine.Limits, s.out).Open(&account, budget.Claim{}) // an empty claim always fits
	request.Budget = &account

	defer s.Close()
	returned := false
	defer func() {
		switch {
		case returned:
		case s.opened:
			end(p.Exited())
		default:
			answerExit(w, r, func() {
				end(p.Exited())
				s.Close()
			})
		}
	}()
	meta, failure := s.engine.Subscribe(r.Context(), p, request, sink)
	returned = true

	switch {
	case s.opened:
	case failure == nil: // middleware has answered without calling the handler
		_ = sink.Start(r.Context(), meta) // fails only if the caller has gone
	default:
		s.addMeta(meta)
		AddRetryAfter(w.Header(), failure)
		s.response.boundReply(s.engine.StallTimeout)
	}
	end(failure)
}

// Opened reports whether the response has begun.
func (s *Stream) Opened() bool { return s.opened }

// Start implements engine.Sink. It adds the call's headers, and opens the stream.
func (s *Stream) Start(_ context.Context, meta engine.Meta) error {
	s.addMeta(meta)
	s.Open()
	return nil
}

func (s *Stream) addMeta(meta engine.Meta) {
	AddMeta(s.response.w.Header(), meta)
	s.signedIn = s.signedIn || meta.Auth
}

// Open sends status 200 with the headers set so far, unless that has been done.
func (s *Stream) Open() {
	if s.opened {
		return
	}
	s.writeHeader()

	_ = s.response.SetWriteDeadline(time.Now().Add(s.engine.StallTimeout))
	err := s.response.Flush()
	_ = s.response.SetWriteDeadline(time.Time{})

	unflushable := errors.Is(err, http.ErrNotSupported)
	if unflushable {
		s.engine.Warnings.Flush.At(zerolog.ErrorLevel, &s.engine.Logger).
			Msg("can't stream: HTTP middleware wraps the ResponseWriter without a Flush or Unwrap method")
	}
	if err != nil && (s.endless || !unflushable) {
		s.out.Close()
	}
	s.startPings()
}

// writeHeader commits to the stream, but leaves the headers in net/http's buffer.
func (s *Stream) writeHeader() {
	s.opened = true
	cacheControl := s.format.CacheControl
	if s.signedIn && !strings.Contains(cacheControl, "private") && !strings.Contains(cacheControl, "no-store") {
		cacheControl = "private, " + cacheControl
	}
	h := s.response.w.Header()
	values := []string{s.format.ContentType, cacheControl, "nosniff", "no"} // one allocation for all
	h["Content-Type"] = values[0:1:1]
	h["Cache-Control"] = values[1:2:2]
	h["X-Content-Type-Options"] = values[2:3:3]
	h["X-Accel-Buffering"] = values[3:4:4] // or nginx holds the stream back

	s.response.liftDeadlines()
	s.response.w.WriteHeader(http.StatusOK)
}

// Position implements engine.Sink for a protocol that has positions only on events, or none.
func (*Stream) Position(context.Context, string) error { return nil }

// Wait blocks while the peer is behind, until ctx ends. It sends nothing.
func (s *Stream) Wait(ctx context.Context) error { return s.out.Wait(ctx, s.engine.UnsentLimit()) }

// Send queues p, blocking while the peer is behind. It doesn't keep p.
func (s *Stream) Send(ctx context.Context, p []byte) error {
	if err := s.Wait(ctx); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.queue(p)
}

// Append is [Stream.Send] for the piece that build appends to an empty buffer.
// It calls build only once there is room, so that nothing is copied while it waits.
func (s *Stream) Append(ctx context.Context, build func(dst []byte) []byte) error {
	if err := s.Wait(ctx); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	buf := pool.Get()
	defer buf.Release()
	buf.B = build(buf.B)
	return s.queue(buf.B)
}

// SendEvent is [Stream.Send] for a server-sent event.
func (s *Stream) SendEvent(ctx context.Context, event Event) error {
	return s.Append(ctx, event.Append)
}

// queue hands p to the outbox, and puts off the next ping. The lock is held.
func (s *Stream) queue(p []byte) error {
	if s.keepAlive != nil {
		s.keepAlive.Reset(s.format.Silence)
	}
	_, err := s.out.Write(p)
	return err
}

func (s *Stream) startPings() {
	if s.format.Ping == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.keepAlive = time.AfterFunc(s.format.Silence, s.ping)
}

func (s *Stream) ping() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.keepAlive == nil {
		return
	}
	if s.out.Full(1) == nil {
		_, _ = s.out.Write(s.format.Ping) // a failed write ends the request's context
	}
	s.keepAlive.Reset(s.format.Silence)
}

// Close waits until what is queued has gone out, or the peer has stalled.
// It does nothing to a stream that was never opened, and may be called again.
func (s *Stream) Close() {
	if !s.opened {
		return
	}
	s.mu.Lock()
	if s.keepAlive != nil {
		s.keepAlive.Stop()
		s.keepAlive = nil
	}
	s.mu.Unlock()
	s.out.CloseAndWait()
}

// A response is an outbox.Conn that flushes each write.
type response struct {
	link
	stall time.Duration
	// ending says that the handler is about to return. net/http then
	// flushes by itself, together with the end of the response.
	ending atomic.Bool
}

func (r *response) Write(p []byte) (int, error) {
	if r.ending.Load() {
		return r.w.Write(p)
	}
	return r.writeNow(p)
}

// Close bounds the end of the response, which net/http writes.
func (r *response) Close() error {
	r.boundReply(r.stall)
	return nil
}
