// Package vdl serves a router to the clients that VDL (github.com/varavelio/vdl)
// generates, and exports the schema to generate them from.
//
// The procedure users.get is POST PREFIX/Users/get, and one at the top of the tree belongs to the
// service Root. Subscriptions are server-sent events. Middleware, validation and limits are the router's.
package vdl

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// An Option changes a handler's settings.
type Option func(*handler)

// WithPingInterval sets how long a stream may be silent before a ping keeps proxies
// from closing it. The default is 30 seconds. New reports an error unless d is positive.
func WithPingInterval(d time.Duration) Option {
	return func(h *handler) { h.pingInterval = d }
}

// New returns a handler to mount on a prefix, such as "/vdl/". Its error lists
// the paths that VDL has no name for, and those that would share one.
//
// When the router shuts down, the handler ends streams by panicking with http.ErrAbortHandler,
// as nothing else makes clients reconnect. HTTP middleware that recovers must let that panic through.
func New(app *router.Router, opts ...Option) (http.Handler, error) {
	h := &handler{engine: opaque.Open(app), pingInterval: 30 * time.Second}
	option.Apply(h, opts)
	index, err := newIndex(h.engine)
	if h.pingInterval <= 0 {
		err = errors.Join(err, fmt.Errorf("vdl: WithPingInterval must be positive, not %v", h.pingInterval))
	}
	if err != nil {
		return nil, err
	}
	h.index = index
	h.fillers = newFillers(h.engine, newExport(index).closers)
	return h, nil
}

// Must is [New], but panics with its error.
func Must(app *router.Router, opts ...Option) http.Handler {
	h, err := New(app, opts...)
	if err != nil {
		panic(err)
	}
	return h
}

type handler struct {
	engine       *engine.Engine
	index        *services.Index
	fillers      *fillers // a pointer, since Option exposes this type and it must stay comparable
	pingInterval time.Duration
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, ok := web.Begin(h.engine, w, r, "vdl")
	if !ok {
		return
	}
	in := pool.Get()
	defer in.Release()
	request.Format = outputFormat

	p, failure := h.parse(w, r, in, &request)
	switch {
	case failure != nil:
		h.refuse(w, r, failure)
	case p.Shape == engine.ShapeStream:
		h.subscribe(w, r, p, &request)
	case wantsStream(r):
		h.refuse(w, r, engine.Fail(procedure.MethodMismatch, "%s is a %s, but was asked for as a stream", p.Path, p.Kind))
	default:
		web.Call(h.engine, w, r, p, &request, web.Envelope{
			ContentType: web.JSON,
			Refuse:      func(failure *engine.Failure) { h.refuse(w, r, failure) },
		})
	}
}

// parse finds the procedure and sets the request's input, which lies in buf.
func (h *handler) parse(
	w http.ResponseWriter, r *http.Request, buf *pool.Buffer, request *engine.Request,
) (*engine.Procedure, *engine.Failure) {
	if r.Method != http.MethodPost {
		return nil, web.WrongMethod(w, r, http.MethodPost)
	}
	body, failure := web.ReadJSON(h.engine, r, buf)
	if failure != nil {
		return nil, failure
	}
	p, failure := h.index.Route(r, request, h.index.Named)
	if failure != nil {
		return nil, failure
	}
	if why := unserved(p); why != "" {
		return nil, engine.Fail(procedure.MethodMismatch, "%s %s", p.Path, why)
	}

	if len(bytes.Trim(body, " \t\r\n")) == 0 {
		body = []byte("{}")
	}
	var err error
	if services.Wrapped(p.In) {
		err = services.Unwrap(h.engine, request, body)
	} else {
		request.JSON = body
		err = schema.Members(body, h.engine.MaxDepth, func(_, _ []byte) {}) // it must be an object
	}
	if err != nil {
		return nil, engine.Malformed(err)
	}
	request.Rewrite = h.fillers.byProcedure[p]
	return p, nil
}

// unserved returns why VDL's clients can't call p, to follow its name in a sentence, or "" if they can.
func unserved(p *engine.Procedure) string {
	switch p.Shape {
	case engine.ShapeFile:
		return "returns a file, which VDL can't carry"
	case engine.ShapeStream:
		if p.Kind == procedure.KindMutation {
			return "is a streaming mutation, which VDL's clients would start again after a lost connection"
		}
	case engine.ShapeValue:
	}
	if p.Uploads {
		return "takes files, which VDL can't carry"
	}
	return ""
}

// refuse sends a failure as the whole reply. A client that asked for a stream would take JSON for an empty one.
func (h *handler) refuse(w http.ResponseWriter, r *http.Request, failure *engine.Failure) {
	status := statusOf(failure)
	if status == http.StatusOK && wantsStream(r) {
		stream := h.newStream(w, r)
		stream.open()
		stream.end(failure)
		return
	}
	web.Write(w, status, web.JSON, appendFailure(nil, failure))
}
