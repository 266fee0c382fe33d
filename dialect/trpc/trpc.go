// Package trpc serves a router to unmodified tRPC v11 clients.
//
// One handler takes every stock link: single calls, batches, streamed batches, and
// subscriptions over server-sent events or a WebSocket. Each call passes through the
// router's middleware on its own, batched or not. Limits and origins are the router's.
//
// A mutation with files takes FormData, through httpLink. A streaming mutation returns an
// async iterable, through httpBatchStreamLink. A query that returns a file is not served.
//
// Package codegen writes the AppRouter type that such a client is typed by.
package trpc

import (
	"net/http"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/router"
)

// transport names the protocol in telemetry.
const transport = "trpc"

// An Option changes the handler that [New] returns.
type Option func(*handler)

// WithSuperJSON serves clients whose links have superjson as their transformer, so that
// a time.Time is a Date on their side. The default is plain JSON. A handler speaks
// one or the other; to serve both kinds of client, mount two.
func WithSuperJSON() Option {
	return func(h *handler) { h.transformer = superJSON }
}

// New returns the handler for tRPC clients. Mount it at the URL that their links are
// given, which takes WebSockets, and on everything below it: "/trpc" and "/trpc/".
// The last segment of a URL names the procedures, so any prefix works.
func New(app *router.Router, opts ...Option) http.Handler {
	h := &handler{engine: opaque.Open(app), transformer: plainJSON}
	option.Apply(h, opts)
	return h
}

type handler struct {
	engine *engine.Engine
	transformer
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if web.IsUpgrade(r) {
		h.serveSocket(w, r)
	} else {
		h.serveHTTP(w, r)
	}
}

func (h *handler) serveHTTP(w http.ResponseWriter, r *http.Request) {
	request, ok := web.Begin(h.engine, w, r, transport)
	if !ok {
		return
	}
	request.Format = h.format
	h.serveCalls(w, r, request)
}
