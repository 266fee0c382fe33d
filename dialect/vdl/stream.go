package vdl

import (
	"context"
	"net/http"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
)

const eventStream = "text/event-stream"

var ping = []byte(": ping\n\n")

func wantsStream(r *http.Request) bool { return web.Lists(r.Header, "Accept", eventStream) }

func (h *handler) subscribe(w http.ResponseWriter, r *http.Request, p *engine.Procedure, request *engine.Request) {
	s := &sink{handler: h, w: w, r: r}
	meta, failure := h.engine.Subscribe(r.Context(), p, request, s)
	if s.stream != nil {
		end(r, s.stream, failure)
		return
	}
	web.AddMeta(w.Header(), meta)
	if failure != nil {
		h.refuse(w, r, failure)
	} else { // middleware answered without calling the handler
		end(r, h.openStream(w, r), nil)
	}
}

func (h *handler) openStream(w http.ResponseWriter, r *http.Request) *web.Stream {
	if r.ProtoMajor == 1 && r.ProtoMinor == 1 {
		w.Header().Set("Connection", "keep-alive")
	}
	stream := web.OpenStream(h.engine, w, eventStream, "no-cache")
	stream.KeepAlive(h.pingInterval, ping)
	return stream
}

// end closes a stream after its failure, which may be nil. A client takes any response that
// ends properly as final, so one that was cut short by a shutdown or a stall is aborted.
func end(r *http.Request, stream *web.Stream, failure *engine.Failure) {
	var last []byte
	if failure != nil {
		last = web.Event{Data: appendFailure(nil, failure)}.Append(last)
	}
	last = web.Event{Name: "close"}.Append(last)

	ctx := r.Context()
	final := failure != engine.ShuttingDown && ctx.Err() == nil && stream.Send(ctx, last) == nil
	stream.Close()
	if !final {
		panic(http.ErrAbortHandler)
	}
}

// A sink sends a subscription's events as they are, since outputFormat has put each in its envelope.
type sink struct {
	*handler
	w      http.ResponseWriter
	r      *http.Request
	stream *web.Stream // nil until Start
}

func (s *sink) Start(_ context.Context, meta engine.Meta) error {
	web.AddMeta(s.w.Header(), meta)
	s.stream = s.openStream(s.w, s.r)
	return nil
}

func (s *sink) Event(ctx context.Context, data []byte, _ string) error {
	return s.stream.SendEvent(ctx, web.Event{Data: data})
}

// Position does nothing: VDL has no resume.
func (*sink) Position(context.Context, string) error { return nil }
