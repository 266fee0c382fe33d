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
	if web.IsUpgrade(r) {
		sockets := &session.Upgrader{Engine: s.engine, Transport: transport, Frames: session.Binary, Open: s.open}
		sockets.ServeHTTP(w, r)
	} else {
		s.serveCall(w, r)
	}
}

func (s *Server) serveCall(w http.ResponseWriter, r *http.Request) {
	request, ok := web.Begin(s.engine, w, r, transport)
	switch {
	case !ok:
	case r.Method != http.MethodPost:
		writeFailure(w, web.WrongMethod(w, r, http.MethodPost))
	default:
		if failure := s.post(w, r, &request); failure != nil {
			writeFailure(w, failure)
		}
	}
}

func writeFailure(w http.ResponseWriter, failure *engine.Failure) {
	web.Write(w, failure.Status, errorContentType, wire.AppendFailure(nil, failure))
}

// post answers a call, unless it returns a failure to read it.
func (s *Server) post(w http.ResponseWriter, r *http.Request, request *engine.Request) *engine.Failure {
	if failure := web.RequireType(r, contentType); failure != nil {
		return failure
	}
	in := pool.Get()
	defer in.Release()
	if failure := web.ReadBody(s.engine, r, in); failure != nil {
		return failure
	}
	m, body, failure := s.route(r.Context(), request, in.B)
	if failure != nil {
		return failure
	}
	s.setInput(request, body)
	if m.streams() {
		s.stream(w, r, m, request)
		return nil
	}
	web.Call(s.engine, w, r, m.Procedure, request, web.Envelope{
		ContentType: contentType,
		Refuse:      func(failure *engine.Failure) { writeFailure(w, failure) },
	})
	return nil
}

var streamFormat = web.StreamFormat{ContentType: streamContentType, CacheControl: "no-store"}

func (s *Server) stream(w http.ResponseWriter, r *http.Request, m *method, request *engine.Request) {
	sink := httpSink{Stream: web.NewStream(s.engine, w, r, streamFormat)}
	sink.Subscribe(m.Procedure, request, sink, func(failure *engine.Failure) {
		// Clients take a bare end for success, so the last message goes out even if the
		// request's context has ended. Sending it fails only if the caller has gone.
		switch {
		case failure == nil:
			_ = sink.send(s.engine.Aborted, wire.StreamEnd, nil)
		case sink.Opened():
			_ = sink.send(s.engine.Aborted, wire.Error, wire.AppendFailure(nil, failure))
		default:
			writeFailure(w, failure)
		}
	})
}

// An httpSink sends a stream as the response to a POST: messages with lengths, but without ids.
type httpSink struct{ *web.Stream }

func (s httpSink) Event(ctx context.Context, data []byte, _ string) error {
	return s.send(ctx, wire.StreamItem, data)
}

func (s httpSink) send(ctx context.Context, kind wire.Kind, rest []byte) error {
	return s.Append(ctx, func(dst []byte) []byte {
		dst = binary.AppendUvarint(dst, uint64(1+len(rest)))
		dst = append(dst, byte(kind))
		return append(dst, rest...)
	})
}
