// Package uni serves a router to the Scala clients of Uni RPC (github.com/wvlet/uni),
// and exports the traits to generate them from.
//
// The procedure users.get is POST PREFIX/Users/get, and one at the top of the tree belongs to the
// service Root. Bodies are JSON or MessagePack. Uni has no streams, so subscriptions are refused.
// Middleware, validation and limits are the router's.
package uni

import (
	"net/http"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// New returns a handler to mount on a prefix, such as "/rpc/". Its error lists the paths that would share a URL.
func New(app *router.Router) (http.Handler, error) {
	e := opaque.Open(app)
	index, err := newIndex(e)
	if err != nil {
		return nil, err
	}
	return &handler{engine: e, index: index}, nil
}

// Must is [New], but panics with its error.
func Must(app *router.Router) http.Handler {
	h, err := New(app)
	if err != nil {
		panic(err)
	}
	return h
}

func newIndex(e *engine.Engine) (*services.Index, error) {
	index, errs := services.NewIndex(e)
	return index, engine.Locate("uni", errs...)
}

type handler struct {
	engine *engine.Engine
	index  *services.Index
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, ok := web.Begin(h.engine, w, r, "uni")
	if !ok {
		return
	}
	contentType := web.JSON
	if wantsPacked(r) {
		contentType = msgpack
		request.Format = packedFormat
	}

	in := pool.Get()
	defer in.Release()
	p, failure := h.parse(w, r, in, &request)
	if failure != nil {
		writeFailure(w, contentType, failure)
		return
	}

	web.Call(h.engine, w, r, p, &request, web.Envelope{
		ContentType: contentType,
		Close: func(body []byte) []byte {
			w.Header().Set(statusHeader, "0")
			return body
		},
		Refuse: func(failure *engine.Failure) { writeFailure(w, contentType, failure) },
	})
}

// wantsPacked reports whether the reply to r is MessagePack.
func wantsPacked(r *http.Request) bool {
	if web.Lists(r.Header, "Accept", msgpack) {
		return true
	}
	return web.MediaType(r) == msgpack && !web.Lists(r.Header, "Accept", web.JSON)
}

// unserved returns why Uni's clients can't call p, to follow its name in a sentence, or "" if they can.
func unserved(p *engine.Procedure) string {
	switch p.Shape {
	case engine.ShapeFile:
		return "returns a file, which Uni can't carry"
	case engine.ShapeStream:
		if p.Kind == procedure.KindMutation {
			return "is a streaming mutation, and Uni has no streams"
		}
		return "is a subscription, and Uni has no streams"
	case engine.ShapeValue:
	}
	if p.Uploads {
		return "takes files, which Uni can't carry"
	}
	return ""
}

// parse finds the procedure and sets the request's input, which may lie in buf.
func (h *handler) parse(
	w http.ResponseWriter, r *http.Request, buf *pool.Buffer, request *engine.Request,
) (*engine.Procedure, *engine.Failure) {
	if r.Method != http.MethodPost {
		return nil, web.WrongMethod(w, r, http.MethodPost)
	}
	p, failure := h.index.Route(r, request, h.index.Qualified)
	if failure != nil {
		return nil, failure
	}
	if why := unserved(p); why != "" {
		return nil, engine.Fail(procedure.MethodNotAllowed, "%s %s", p.Path, why)
	}
	body, failure := h.read(r, buf)
	if failure != nil {
		return nil, failure
	}
	request.Mode = schema.Lenient
	if err := h.bind(request, p.In, body); err != nil {
		return nil, engine.Malformed(err)
	}
	return p, nil
}

// read returns the body as JSON, so that both content types meet the same decoder.
func (h *handler) read(r *http.Request, buf *pool.Buffer) ([]byte, *engine.Failure) {
	switch contentType := web.MediaType(r); contentType {
	case web.JSON:
		return web.ReadJSON(h.engine, r, buf)
	case msgpack:
		packed := pool.Get()
		defer packed.Release()
		if failure := web.ReadBody(h.engine, r, packed); failure != nil || len(packed.B) == 0 {
			return nil, failure
		}
		var err error
		buf.B, err = unpack(buf.B, packed.B, h.engine.MaxDepth)
		if err != nil {
			return nil, engine.Malformed(err)
		}
		return buf.B, nil
	default:
		return nil, engine.Fail(procedure.UnsupportedMediaType,
			"Send the header Content-Type: %s or %s, not %s", web.JSON, msgpack, engine.Quote(contentType))
	}
}
