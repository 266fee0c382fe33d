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

// New returns the one endpoint that clients use: queries by GET or POST, mutations, uploads
// and batches by POST, and subscriptions over a WebSocket on the same URL.
func New(app *router.Router) http.Handler {
	calls := handler{engine: opaque.Open(app)}
	sockets := ws.New(app)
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
// prefix such as "/api/rpc/". A POST's body is the bare input, or an upload.
func NewPerProcedure(app *router.Router) http.Handler {
	return handler{engine: opaque.Open(app), perProcedure: true}
}

type handler struct {
	engine       *engine.Engine
	perProcedure bool // the URL's last segment names the procedure
}

// An exchange is one HTTP request with its reply.
type exchange struct {
	engine  *engine.Engine
	w       http.ResponseWriter
	r       *http.Request
	request engine.Request
	in      *pool.Buffer // holds the input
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
	x := exchange{engine: h.engine, w: w, r: r, request: request, in: in}

	var t target
	var failure *engine.Failure
	if h.perProcedure {
		t, failure = x.parseURL()
	} else {
		t, failure = x.parseEnvelope()
	}
	if failure == nil && t.batch == nil {
		failure = t.checkKind()
	}
	switch {
	case failure != nil:
		web.WriteFailure(w, failure)
	case t.batch != nil:
		x.serveBatch(t.batch)
	default:
		x.request.JSON = t.input
		x.serve(t.procedure)
	}
}

var envelope = web.Envelope{
	ContentType: web.JSON,
	Open:        func(dst []byte) []byte { return append(dst, `{"ok":true,"data":`...) },
	Close:       func(dst []byte) []byte { return append(dst, '}') },
}

func (x *exchange) serve(p *engine.Procedure) {
	switch p.Shape {
	case engine.ShapeValue:
		web.Call(x.engine, x.w, x.r, p, &x.request, envelope)
	case engine.ShapeStream:
		x.serveStream(p)
	case engine.ShapeFile:
		web.Download(x.engine, x.w, x.r, p, &x.request)
	}
}

// A target is what a request asks for: one call, or a batch.
type target struct {
	procedure *engine.Procedure
	kind      procedure.Kind // what the caller takes it for
	input     []byte

	batch [][]byte // the JSON of each call
}

func (t target) checkKind() *engine.Failure {
	p := t.procedure
	if p.Kind == procedure.KindSubscription {
		return engine.Fail(procedure.MethodNotAllowed, "%s is a subscription; subscribe to it over a WebSocket", p.Path)
	}
	if p.Kind != t.kind {
		return engine.Fail(procedure.MethodMismatch, "%s is a %s, but was called as a %s", p.Path, p.Kind, t.kind)
	}
	return nil
}
