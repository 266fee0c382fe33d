package ws

import (
	"context"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/session"
)

// A subscription is an engine.Sink that writes the server's messages.
type subscription struct {
	call      *session.Call
	id        []byte // as JSON
	resumable bool   // the client asked for "started" and positions
}

// begin appends a message up to the end of its id.
func begin(dst []byte, kind string, id []byte) []byte {
	return append(append(append(append(dst, `{"type":"`...), kind...), `","id":`...), id...)
}

func errorMessage(id []byte, failure *engine.Failure) []byte {
	return append(failure.AppendMembers(append(begin(nil, "error", id), `,"error":{`...)), "}}"...)
}

func (s *subscription) Start(ctx context.Context, _ engine.Meta) error {
	if !s.resumable {
		return nil
	}
	return s.send(ctx, "started", nil, "")
}

func (s *subscription) Event(ctx context.Context, data []byte, position string) error {
	return s.send(ctx, "data", data, position)
}

func (s *subscription) Position(ctx context.Context, position string) error {
	if !s.resumable {
		return nil
	}
	return s.send(ctx, "position", nil, position)
}

func (s *subscription) send(ctx context.Context, kind string, data []byte, position string) error {
	buf := pool.Get()
	defer buf.Release()
	message := begin(buf.B, kind, s.id)
	if data != nil {
		message = append(append(message, `,"data":`...), data...)
	}
	if position != "" && s.resumable {
		message = schema.AppendString(append(message, `,"eventId":`...), position)
	}
	buf.B = append(message, '}')
	return s.call.Send(ctx, buf.B)
}

// finish sends the last message. At shutdown there is none, so that the client resumes elsewhere.
func (s *subscription) finish(failure *engine.Failure) {
	switch failure {
	case nil:
		s.call.Finish(append(begin(nil, "complete", s.id), '}'))
	case engine.ShuttingDown:
	default:
		s.call.Finish(errorMessage(s.id, failure))
	}
}
