package httpadapter

import (
	"context"
	"time"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/web"
)

// pingAfter is well within the minute after which proxies drop a silent response.
const pingAfter = 15 * time.Second

var (
	pingComment   = []byte(": ping\n\n")
	completeEvent = web.Event{Data: []byte(`{"type":"complete"}`)}.Append(nil)
)

// serveStream answers a streaming mutation with server-sent events.
func (x *exchange) serveStream(p *engine.Procedure) {
	w := x.w
	stream := web.NewStream(x.engine, w, x.r, web.StreamFormat{
		ContentType:  web.EventStream,
		CacheControl: "no-store, no-transform",
		Ping:         pingComment,
		Silence:      min(pingAfter, x.engine.PingTimeout/2),
	})
	// The last message must go out even if a deadline has ended the call. Sending it fails only if the caller has gone.
	ctx := context.WithoutCancel(x.r.Context())
	request := x.request
	stream.Subscribe(p, &request, eventSink{Stream: stream}, func(failure *engine.Failure) {
		switch {
		case failure == nil:
			_ = stream.Send(ctx, completeEvent)
		case stream.Opened():
			message := native.AppendError([]byte(`{"type":"error"`), failure)
			_ = stream.SendEvent(ctx, web.Event{Data: append(message, '}')})
		default:
			web.WriteFailure(w, failure)
		}
	})
}

// An eventSink is the engine.Sink of a streaming mutation.
type eventSink struct{ *web.Stream }

func (s eventSink) Event(ctx context.Context, data []byte, _ string) error {
	return s.Append(ctx, func(event []byte) []byte {
		event = append(event, `data: {"type":"data","data":`...)
		event = append(event, data...)
		return append(event, "}\n\n"...)
	})
}
