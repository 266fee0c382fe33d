package trpc

import (
	"context"
	"slices"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/session"
)

// A socketCall runs one request on a WebSocket and writes its frames. It is a subscription's engine.Sink.
type socketCall struct {
	transformer
	target
	head []byte // how each of its frames begins
	call *session.Call
}

func headOf(m *message) []byte {
	head := make([]byte, 0, 32)
	head = append(head, `{"id":`...)
	head = append(head, m.id...)
	if m.jsonrpc {
		head = append(head, `,"jsonrpc":"2.0"`...)
	}
	return head
}

func (c *socketCall) errorFrame(failure *engine.Failure) []byte {
	frame := append(slices.Clip(c.head), `,"error":`...)
	frame = c.wrapError(frame, failure, codeOf(failure), c.target)
	return append(frame, '}')
}

func (c *socketCall) noticeFrame(notice string) []byte {
	return append(slices.Clip(c.head), `,"result":{"type":"`+notice+`"}}`...)
}

// beginData appends a frame up to its value. Only a tracked event has a position.
func (c *socketCall) beginData(dst []byte, position string) []byte {
	dst = append(dst, c.head...)
	dst = append(dst, `,"result":{"type":"data"`...)
	if position == "" {
		return c.open(append(dst, `,"data":`...))
	}
	dst = append(dst, `,"id":`...)
	dst = schema.AppendString(dst, position)
	dst = append(dst, `,"data":`...)
	dst = append(c.open(dst), `{"id":`...)
	dst = schema.AppendString(dst, position)
	return append(dst, `,"data":`...)
}

// endData appends what follows the value.
func (c *socketCall) endData(dst []byte, position string) []byte {
	if position == "" {
		return append(c.seal(dst, "", ""), "}}"...)
	}
	return append(c.seal(dst, "}", ".data"), "}}"...)
}

// answer runs a query or mutation.
func (c *socketCall) answer(e *engine.Engine, request *engine.Request) {
	buf := pool.Get()
	defer buf.Release()
	outcome := e.Call(c.call.Context, c.procedure, request, c.beginData(buf.B, ""))
	if outcome.Failure != nil {
		c.call.Finish(c.errorFrame(outcome.Failure))
		return
	}
	buf.B = c.endData(outcome.Body, "")
	c.call.Finish(buf.B)
}

func (c *socketCall) subscribe(e *engine.Engine, request *engine.Request) {
	_, failure := e.Subscribe(c.call.Context, c.procedure, request, c)
	switch failure {
	case nil:
		c.call.Finish(c.noticeFrame("stopped"))
	case engine.ShuttingDown: // with no last word, the client subscribes again on its next socket
	default:
		c.call.Finish(c.errorFrame(failure))
	}
}

func (c *socketCall) Start(ctx context.Context, _ engine.Meta) error {
	return c.call.Send(ctx, c.noticeFrame("started"))
}

func (c *socketCall) Event(ctx context.Context, data []byte, position string) error {
	if !c.procedure.Positions {
		position = ""
	}
	return c.call.Append(ctx, func(dst []byte) []byte {
		dst = c.beginData(dst, position)
		dst = append(dst, data...)
		return c.endData(dst, position)
	})
}

// Position sends nothing: tRPC has positions only on events.
func (c *socketCall) Position(context.Context, string) error { return nil }
