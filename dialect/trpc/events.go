package trpc

import (
	"context"
	"net/http"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// pingAfter is well within the minute after which proxies drop a silent response.
const pingAfter = 15 * time.Second

var (
	connectedEvent = web.Event{Name: "connected", Data: []byte("{}")}.Append(nil)
	pingEvent      = web.Event{Name: "ping"}.Append(nil)
	returnEvent    = web.Event{Name: "return"}.Append(nil)
)

// serveEvents answers a subscription with server-sent events, unless the request fails as a whole.
//
// A refusal travels inside the stream too, since an EventSource can't read the body of any status but 200.
func (h *handler) serveEvents(w http.ResponseWriter, r *http.Request, request engine.Request, c *call) *engine.Failure {
	if params, ok := web.Param(nil, r.URL.RawQuery, "connectionParams"); ok {
		params, err := schema.CleanText(params)
		if err != nil {
			return engine.Fail(procedure.ParseError, "connectionParams: %v", err)
		}
		if failure := setConnectionParams(&request, params); failure != nil {
			return failure
		}
	}
	request.LastEventID = lastEventID(r)
	if c.failure == nil {
		c.failure = h.setInput(&request, c.procedure, c.input)
	}

	ctx := r.Context()
	sink := &eventSink{handler: h, w: w, tracked: c.procedure.Positions, carriedID: r.Header.Get("Last-Event-Id")}
	if c.failure == nil {
		c.meta, c.failure = h.engine.Subscribe(ctx, c.procedure, &request, sink)
	}
	if sink.stream == nil {
		_ = sink.Start(ctx, c.meta) // here and below, an error means that the caller has gone
	}
	defer sink.stream.Close()
	switch {
	case c.failure == nil:
		_ = sink.stream.Send(ctx, returnEvent)
	case c.failure == engine.ShuttingDown || ctx.Err() != nil: // with no last word, the client reconnects
	default:
		shape := h.wrapError(nil, c.failure, httpCodeOf(c.failure), c.target)
		_ = sink.stream.SendEvent(ctx, web.Event{Name: "serialized-error", Data: shape})
	}
	return nil
}

func lastEventID(r *http.Request) string {
	id := []byte(r.Header.Get("Last-Event-Id"))
	for _, name := range []string{"lastEventId", "Last-Event-Id"} {
		if len(id) == 0 {
			id, _ = web.Param(nil, r.URL.RawQuery, name)
		}
	}
	return string(id)
}

// An eventSink is the engine.Sink of a subscription over server-sent events.
type eventSink struct {
	*handler
	w         http.ResponseWriter
	stream    *web.Stream // nil until Start
	tracked   bool
	carriedID string // what the client's EventSource remembers from an earlier stream
}

func (s *eventSink) Start(ctx context.Context, meta engine.Meta) error {
	web.AddMeta(s.w.Header(), meta)
	s.stream = web.OpenStream(s.engine, s.w, "text/event-stream", "no-cache, no-transform")
	s.stream.KeepAlive(pingAfter, pingEvent)
	return s.stream.Send(ctx, connectedEvent)
}

func (s *eventSink) Event(ctx context.Context, data []byte, position string) error {
	if s.wraps {
		buf := pool.Get()
		defer buf.Release()
		buf.B = s.seal(append(s.open(buf.B), data...), "", "")
		data = buf.B
	}
	switch {
	case s.tracked:
		return s.stream.SendEvent(ctx, web.Event{Data: data, ID: position})
	case s.carriedID == "":
		return s.stream.SendEvent(ctx, web.Event{Data: data})
	}
	// The EventSource would put its id on this event, which the client would then take for a tracked one.
	bare := web.Event{Data: data, HasID: true}.Append(nil)
	return s.stream.Send(ctx, web.Event{Name: "restore-id", ID: s.carriedID}.Append(bare))
}

// Position sends nothing: tRPC has positions only on events.
func (s *eventSink) Position(context.Context, string) error { return nil }
