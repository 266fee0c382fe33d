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
	return &handler{e, index}, nil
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
	if web.Lists(r.Header, "Accept", msgpack) || web.MediaType(r) == msgpack && !web.Lists(r.Header, "Accept", web.JSON) {
		contentType, request.Format = msgpack, packedFormat
	}

	in := pool.Get()
	defer in.Release()
	p, failure := h.parse(w, r, in, &request)
	if failure != nil {
		writeFailure(w, contentType, failure)
		return
	}

	out := pool.Get()
	defer out.Release()
	reply := h.engine.Call(r.Context(), p, &request, out.B)
	out.B = reply.Body
	web.AddMeta(w.Header(), reply.Meta)
	if reply.Failure != nil {
		writeFailure(w, contentType, reply.Failure)
		return
	}
	w.Header().Set(statusHeader, "0")
	web.Write(w, http.StatusOK, contentType, out.B)
}

// parse finds the procedure and sets the request's input, which may lie in buf.
func (h *handler) parse(w http.ResponseWriter, r *http.Request, buf *pool.Buffer, request *engine.Request) (*engine.Procedure, *engine.Failure) {
	if r.Method != http.MethodPost {
		return nil, web.WrongMethod(w, r, http.MethodPost)
	}
	p, failure := services.Route(r, h.index.Qualified)
	if failure != nil {
		return nil, failure
	}
	if p.Kind == procedure.KindSubscription {
		return nil, engine.Fail(procedure.MethodNotAllowed, "%s is a subscription, and Uni has no streams", p.Path)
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
		if buf.B, err = unpack(buf.B, packed.B, h.engine.MaxDepth); err != nil {
			return nil, engine.Malformed(err)
		}
		return buf.B, nil
	default:
		return nil, engine.Fail(procedure.UnsupportedMediaType, "Send the header Content-Type: %s or %s, not %s", web.JSON, msgpack, engine.Quote(contentType))
	}
}
