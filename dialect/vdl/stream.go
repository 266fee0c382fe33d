package vdl

import (
	"context"
	"net/http"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
)

var ping = []byte(": ping\n\n")

func wantsStream(r *http.Request) bool { return web.Lists(r.Header, "Accept", web.EventStream) }

// A stream sends a subscription's events as they are, since outputFormat has put each in its envelope.
type stream struct {
	*web.Stream
	w http.ResponseWriter
	r *http.Request
}

func (h *handler) newStream(w http.ResponseWriter, r *http.Request) *stream {
	format := web.StreamFormat{ContentType: web.EventStream, CacheControl: "no-cache", Ping: ping, Silence: h.pingInterval}
	return &stream{Stream: web.NewStream(h.engine, w, r, format), w: w, r: r}
}

func (h *handler) subscribe(w http.ResponseWriter, r *http.Request, p *engine.Procedure, request *engine.Request) {
	s := h.newStream(w, r)
	s.Subscribe(p, request, s, func(failure *engine.Failure) {
		if s.Opened() {
			s.end(failure)
		} else {
			h.refuse(w, r, failure)
		}
	})
}

func (s *stream) Start(ctx context.Context, meta engine.Meta) error {
	s.keepAlive()
	return s.Stream.Start(ctx, meta)
}

// open starts a stream that no call has started.
func (s *stream) open() {
	s.keepAlive()
	s.Open()
}

// keepAlive sets the header that VDL's specification asks for. Only HTTP/1.1 has it.
func (s *stream) keepAlive() {
	if s.r.ProtoMajor == 1 && s.r.ProtoMinor == 1 {
		s.w.Header().Set("Connection", "keep-alive")
	}
}

func (s *stream) Event(ctx context.Context, data []byte, _ string) error {
	return s.SendEvent(ctx, web.Event{Data: data})
}

// end closes the stream after its failure, which may be nil. A client takes any response that
// ends properly as final, so one that was cut short by a shutdown or a stall is aborted.
func (s *stream) end(failure *engine.Failure) {
	var last []byte
	if failure != nil {
		last = web.Event{Data: appendFailure(nil, failure)}.Append(last)
	}
	last = web.Event{Name: "close"}.Append(last)

	ctx := s.r.Context()
	final := failure != engine.ShuttingDown && ctx.Err() == nil
	if final {
		final = s.Send(ctx, last) == nil
	}
	s.Close()
	if !final {
		web.Abort(s.w, s.r)
	}
}
