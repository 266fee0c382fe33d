package volex

import (
	"bytes"
	"context"
	"strconv"

	"github.com/treerpc/treerpc/dialect/volex/internal/wire"
	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/session"
	"github.com/treerpc/treerpc/procedure"
)

var (
	canceled    = engine.Fail(procedure.Canceled, "The call was canceled")
	duplicateID = engine.Fail(procedure.DuplicateID, "The id was in use; both calls have ended")
)

// A socket is the protocol on one plain connection or WebSocket.
type socket struct {
	*session.Session
	server *Server
}

func (s *Server) open(connection *session.Session) session.Protocol { return &socket{connection, s} }

// Draining sends nothing: Volex has no message for it.
func (*socket) Draining() {}

func (s *socket) Handle(message []byte) {
	kind, id, payload, ok := wire.Split(message)
	if !ok || kind != wire.Request && kind != wire.Cancel {
		return
	}
	key := strconv.FormatUint(id, 36)
	var failure *engine.Failure
	switch inUse := s.Cancel(key); {
	case inUse && kind == wire.Cancel:
		failure = canceled
	case inUse:
		failure = duplicateID
	case kind == wire.Request:
		failure = s.start(id, key, payload)
	}
	if failure != nil {
		s.Reply(appendError(nil, id, failure))
	}
}

func (s *socket) start(id uint64, key string, payload []byte) *engine.Failure {
	m, input, failure := s.server.route(payload)
	if failure != nil {
		return failure
	}
	body := bytes.Clone(input)
	return s.Go(key, m.streams(), func(call *session.Call) {
		request := s.server.request(s.Request, body)
		if m.streams() {
			s.stream(call, id, m, &request)
		} else {
			s.unary(call, id, m, &request)
		}
	})
}

func (s *socket) unary(call *session.Call, id uint64, m *method, request *engine.Request) {
	out := pool.Get()
	defer out.Release()
	reply := s.Engine.Call(call.Context, m.Procedure, request, wire.Begin(out.B, wire.Response, id))
	if out.B = reply.Body; reply.Failure != nil {
		out.B = appendError(out.B[:0], id, reply.Failure)
	}
	call.Finish(out.B)
}

func (s *socket) stream(call *session.Call, id uint64, m *method, request *engine.Request) {
	if _, failure := s.Engine.Subscribe(call.Context, m.Procedure, request, socketSink{call, id}); failure != nil {
		call.Finish(appendError(nil, id, failure))
	} else {
		call.Finish(wire.Begin(nil, wire.StreamEnd, id))
	}
}

func appendError(dst []byte, id uint64, failure *engine.Failure) []byte {
	return wire.AppendFailure(wire.Begin(dst, wire.Error, id), failure)
}

// A socketSink sends a stream's items. Volex has no message for its start, and no positions.
type socketSink struct {
	call *session.Call
	id   uint64
}

func (socketSink) Start(context.Context, engine.Meta) error { return nil }

func (socketSink) Position(context.Context, string) error { return nil }

func (s socketSink) Event(ctx context.Context, data []byte, _ string) error {
	out := pool.Get()
	defer out.Release()
	out.B = append(wire.Begin(out.B, wire.StreamItem, s.id), data...)
	return s.call.Send(ctx, out.B)
}
