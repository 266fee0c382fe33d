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
	returnEvent    = web.Event{Name: "return"}.Append(nil)

	eventFormat = web.StreamFormat{
		ContentType:  web.EventStream,
		CacheControl: "no-cache, no-transform",
		Ping:         web.Event{Name: "ping"}.Append(nil),
		Silence:      pingAfter,
	}
)

// serveEvents answers a subscription with server-sent events, unless the request fails as a whole.
//
// A refusal travels inside the stream too, since an EventSource can't read the body of any status but 200.
func (h *handler) serveEvents(
	w http.ResponseWriter, r *http.Request, request *engine.Request, c *call,
) *engine.Failure {
	if failure := h.readConnectionParams(r, request); failure != nil {
		return failure
	}
	request.LastEventID = lastEventID(r)
	if c.failure == nil {
		c.failure = h.setInput(request, c.procedure, c.input)
	}

	sink := &eventSink{
		Stream:      web.NewStream(h.engine, w, r, eventFormat),
		transformer: h.transformer,
		target:      c.target,
		carriedID:   r.Header.Get("Last-Event-Id"),
	}
	end := func(failure *engine.Failure) { sink.end(r.Context(), failure) }
	if c.failure != nil {
		defer sink.Close()
		end(c.failure)
		return nil
	}
	sink.Subscribe(c.procedure, request, sink, end)
	return nil
}

func (h *handler) readConnectionParams(r *http.Request, request *engine.Request) *engine.Failure {
	params, given := web.Param(nil, r.URL.RawQuery, "connectionParams")
	if !given {
		return nil
	}
	params, err := schema.CleanText(params)
	if err != nil {
		return engine.Fail(procedure.ParseError, "connectionParams: %v", err)
	}
	return h.setConnectionParams(request, params)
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
	*web.Stream
	transformer
	target
	carriedID string // what the client's EventSource remembers from an earlier stream
}

func (s *eventSink) Start(ctx context.Context, meta engine.Meta) error {
	if err := s.Stream.Start(ctx, meta); err != nil {
		return err
	}
	return s.Send(ctx, connectedEvent)
}

func (s *eventSink) Event(ctx context.Context, data []byte, position string) error {
	return s.Append(ctx, func(dst []byte) []byte {
		if s.wraps {
			wrapped := pool.Get()
			defer wrapped.Release()
			wrapped.B = append(s.open(wrapped.B), data...)
			wrapped.B = s.seal(wrapped.B, "", "")
			return s.appendEvent(dst, wrapped.B, position)
		}
		return s.appendEvent(dst, data, position)
	})
}

func (s *eventSink) appendEvent(dst, data []byte, position string) []byte {
	switch {
	case s.procedure.Positions:
		return web.Event{Data: data, ID: position}.Append(dst)
	case s.carriedID == "":
		return web.Event{Data: data}.Append(dst)
	}
	// The EventSource would put its id on this event, which the client would then take for a tracked one.
	dst = web.Event{Data: data, HasID: true}.Append(dst)
	return web.Event{Name: "restore-id", ID: s.carriedID}.Append(dst)
}

// end sends the last event, after a failure that may be nil. Its sends fail only if the caller has gone.
func (s *eventSink) end(ctx context.Context, failure *engine.Failure) {
	if !s.Opened() {
		_ = s.Start(ctx, engine.Meta{})
	}
	switch {
	case failure == nil:
		_ = s.Send(ctx, returnEvent)
	case failure == engine.ShuttingDown || ctx.Err() != nil: // with no last word, the client reconnects
	default:
		shape := s.wrapError(nil, failure, httpCodeOf(failure), s.target)
		_ = s.SendEvent(ctx, web.Event{Name: "serialized-error", Data: shape})
	}
}
