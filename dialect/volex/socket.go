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

func (s *Server) open(connection *session.Session) session.Protocol {
	return &socket{Session: connection, server: s}
}

// Draining sends nothing: Volex has no message for it.
func (*socket) Draining() {}

func (s *socket) Handle(message []byte) {
	kind, id, payload, ok := wire.Split(message)
	if !ok || kind != wire.Request && kind != wire.Cancel {
		return
	}
	key := strconv.FormatUint(id, 36)
	var failure *engine.Failure
	inUse := s.Cancel(key)
	switch {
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
	request := s.Request
	m, input, failure := s.server.route(s.Context(), &request, payload)
	if failure != nil {
		return failure
	}
	s.server.setInput(&request, bytes.Clone(input))
	return s.Start(session.Task{
		ID:      key,
		Stream:  m.Kind == procedure.KindSubscription,
		Request: &request,
		Kept:    len(input),
		Run: func(call *session.Call) {
			if m.streams() {
				s.stream(call, id, m, &request)
			} else {
				s.unary(call, id, m, &request)
			}
		},
		Exited: func(call *session.Call) { call.Finish(appendError(nil, id, m.Exited())) },
	})
}

func (s *socket) unary(call *session.Call, id uint64, m *method, request *engine.Request) {
	out := pool.Get()
	defer out.Release()
	reply := s.Engine.Call(call.Context, m.Procedure, request, wire.Begin(out.B, wire.Response, id))
	out.B = reply.Body
	if reply.Failure != nil {
		out.B = appendError(out.B[:0], id, reply.Failure)
	}
	call.Finish(out.B)
}

func (s *socket) stream(call *session.Call, id uint64, m *method, request *engine.Request) {
	_, failure := s.Engine.Subscribe(call.Context, m.Procedure, request, socketSink{call: call, id: id})
	if failure != nil {
		call.Finish(appendError(nil, id, failure))
		return
	}
	call.Finish(wire.Begin(nil, wire.StreamEnd, id))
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
	return s.call.Append(ctx, func(dst []byte) []byte {
		return append(wire.Begin(dst, wire.StreamItem, s.id), data...)
	})
}
