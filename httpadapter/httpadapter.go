// Package httpadapter serves a router in the native protocol, as a plain http.Handler.
//
// The handlers work under any mux, prefix or HTTP middleware, and the values
// of a request's context reach procedures. Limits and origins are the router's.
package httpadapter

import (
	"net/http"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

// New returns the one endpoint that clients use: queries by GET or POST,
// mutations by POST, and subscriptions over a WebSocket on the same URL.
func New(app *router.Router) http.Handler {
	calls, sockets := handler{opaque.Open(app), parseEnvelope}, ws.New(app)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if web.IsUpgrade(r) {
			sockets.ServeHTTP(w, r)
		} else {
			calls.ServeHTTP(w, r)
		}
	})
}

// NewPerProcedure returns a handler with a URL for each query and mutation, for tools
// such as OpenAPI's. The URL's last segment is the dotted path, so mount it on a
// prefix such as "/api/rpc/". A POST's body is the bare input.
func NewPerProcedure(app *router.Router) http.Handler {
	return handler{opaque.Open(app), parseURL}
}

// A target is what a request asks for.
type target struct {
	procedure *engine.Procedure
	kind      procedure.Kind // what the caller takes it for
	input     []byte
}

type handler struct {
	engine *engine.Engine
	// parse reads a GET, HEAD or POST. The input lies in buf.
	parse func(e *engine.Engine, r *http.Request, buf *pool.Buffer) (target, *engine.Failure)
}

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, ok := web.Begin(h.engine, w, r, native.Transport)
	if !ok {
		return
	}
	if r.Method != http.MethodGet && r.Method != http.MethodPost && r.Method != http.MethodHead {
		web.WriteFailure(w, web.WrongMethod(w, r, "GET, HEAD, POST"))
		return
	}
	in := pool.Get()
	defer in.Release()
	t, failure := h.parse(h.engine, r, in)
	if failure == nil {
		failure = t.checkKind()
	}
	if failure != nil {
		web.WriteFailure(w, failure)
		return
	}

	out := pool.Get()
	defer out.Release()
	request.JSON = t.input
	reply := h.engine.Call(r.Context(), t.procedure, &request, append(out.B, `{"ok":true,"data":`...))
	out.B = append(reply.Body, '}')
	web.AddMeta(w.Header(), reply.Meta)
	switch {
	case reply.Failure != nil:
		web.WriteFailure(w, reply.Failure)
	case r.Method == http.MethodPost:
		web.Write(w, http.StatusOK, web.JSON, out.B)
	default:
		web.WriteCacheable(w, r, reply.Cache, out.B)
	}
}

func (t target) checkKind() *engine.Failure {
	switch p := t.procedure; p.Kind {
	case procedure.KindSubscription:
		return engine.Fail(procedure.MethodNotAllowed, "%s is a subscription; subscribe to it over a WebSocket", p.Path)
	case t.kind:
		return nil
	default:
		return engine.Fail(procedure.MethodMismatch, "%s is a %s, but was called as a %s", p.Path, p.Kind, t.kind)
	}
}
