package ws

import (
	"context"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/session"
)

// A subscription is an engine.PatchSink that writes the server's messages.
type subscription struct {
	call      *session.Call
	id        []byte // as JSON
	resumable bool   // the client asked for "started" and positions
}

var _ engine.PatchSink = (*subscription)(nil)

// begin appends a message up to the end of its id.
func begin(dst []byte, kind string, id []byte) []byte {
	dst = append(dst, `{"type":"`...)
	dst = append(dst, kind...)
	dst = append(dst, `","id":`...)
	return append(dst, id...)
}

func errorMessage(id []byte, failure *engine.Failure) []byte {
	message := begin(nil, "error", id)
	message = native.AppendError(message, failure)
	return append(message, '}')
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

func (s *subscription) Patch(ctx context.Context, patch []byte) error {
	return s.send(ctx, "patch", patch, "")
}

func (s *subscription) Position(ctx context.Context, position string) error {
	if !s.resumable {
		return nil
	}
	return s.send(ctx, "position", nil, position)
}

// send sends a message of that type. Its payload, if it has one, is the member that is named after the type.
func (s *subscription) send(ctx context.Context, kind string, payload []byte, position string) error {
	return s.call.Append(ctx, func(message []byte) []byte {
		message = begin(message, kind, s.id)
		if payload != nil {
			message = append(message, `,"`...)
			message = append(message, kind...)
			message = append(message, `":`...)
			message = append(message, payload...)
		}
		if position != "" && s.resumable {
			message = append(message, `,"eventId":`...)
			message = schema.AppendString(message, position)
		}
		return append(message, '}')
	})
}

// finish sends the last message. At shutdown there is none, so that the client resumes elsewhere.
func (s *subscription) finish(failure *engine.Failure) {
	switch failure {
	case nil:
		message := begin(nil, "complete", s.id)
		s.call.Finish(append(message, '}'))
	case engine.ShuttingDown:
	default:
		s.call.Finish(errorMessage(s.id, failure))
	}
}
