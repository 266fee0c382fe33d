package volex

import (
	"context"
	"encoding/binary"
	"net/http"

	"github.com/treerpc/treerpc/dialect/volex/internal/wire"
	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/session"
	"github.com/treerpc/treerpc/internal/transport/web"
)

const (
	contentType       = "application/x-volex-rpc"
	streamContentType = contentType + "-stream"
	errorContentType  = contentType + "-error"
)

// ServeHTTP serves one call for each POST, and many on a WebSocket. The URL's path doesn't matter.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, ok := web.Begin(s.engine, w, r, transport)
	switch {
	case !ok:
	case web.IsUpgrade(r):
		session.Upgrade(s.engine, w, r, request, session.Binary, s.open)
	case r.Method != http.MethodPost:
		writeFailure(w, web.WrongMethod(w, r, http.MethodPost))
	default:
		if failure := s.post(w, r, request); failure != nil {
			writeFailure(w, failure)
		}
	}
}

func writeFailure(w http.ResponseWriter, failure *engine.Failure) {
	web.AddRetryAfter(w.Header(), failure)
	web.Write(w, failure.Status, errorContentType, wire.AppendFailure(nil, failure))
}

// post runs a call. It returns a failure only if it has sent nothing.
func (s *Server) post(w http.ResponseWriter, r *http.Request, request engine.Request) *engine.Failure {
	if failure := web.RequireType(r, contentType); failure != nil {
		return failure
	}
	in := pool.Get()
	defer in.Release()
	if failure := web.ReadBody(s.engine, r, in); failure != nil {
		return failure
	}
	m, body, failure := s.route(in.B)
	if failure != nil {
		return failure
	}
	if request = s.request(request, body); m.streams() {
		return (&httpSink{engine: s.engine, w: w}).run(r.Context(), m, &request)
	}

	out := pool.Get()
	defer out.Release()
	reply := s.engine.Call(r.Context(), m.Procedure, &request, out.B)
	out.B = reply.Body
	web.AddMeta(w.Header(), reply.Meta)
	if reply.Failure == nil {
		web.Write(w, http.StatusOK, contentType, out.B)
	}
	return reply.Failure
}

// An httpSink sends a stream as the response to a POST: messages with lengths, but without ids.
type httpSink struct {
	engine *engine.Engine
	w      http.ResponseWriter
	stream *web.Stream // nil until Start
}

func (s *httpSink) run(ctx context.Context, m *method, request *engine.Request) *engine.Failure {
	meta, failure := s.engine.Subscribe(ctx, m.Procedure, request, s)
	if s.stream == nil && failure != nil {
		web.AddMeta(s.w.Header(), meta)
		return failure
	}
	if s.stream == nil { // middleware ended the subscription without an error
		s.open(meta)
	}
	defer s.stream.Close()

	// Clients take a bare end for success, so the last message goes out even if the request's context has ended.
	kind, last := wire.StreamEnd, []byte(nil)
	if failure != nil {
		kind, last = wire.Error, wire.AppendFailure(nil, failure)
	}
	_ = s.send(s.engine.Aborted, kind, last) // fails only if the caller has gone
	return nil
}

func (s *httpSink) open(meta engine.Meta) {
	web.AddMeta(s.w.Header(), meta)
	s.stream = web.OpenStream(s.engine, s.w, streamContentType, "no-store")
}

func (s *httpSink) Start(_ context.Context, meta engine.Meta) error {
	s.open(meta)
	return nil
}

func (s *httpSink) Event(ctx context.Context, data []byte, _ string) error {
	return s.send(ctx, wire.StreamItem, data)
}

func (*httpSink) Position(context.Context, string) error { return nil }

func (s *httpSink) send(ctx context.Context, kind wire.Kind, rest []byte) error {
	out := pool.Get()
	defer out.Release()
	out.B = append(append(binary.AppendUvarint(out.B, uint64(1+len(rest))), byte(kind)), rest...)
	return s.stream.Send(ctx, out.B)
}
