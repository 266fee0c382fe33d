package trpc

import (
	"context"
	"net/http"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// serveCalls answers every request but an upgrade.
func (h *handler) serveCalls(w http.ResponseWriter, r *http.Request, request engine.Request) {
	web.Vary(w.Header(), "trpc-accept, accept")
	in := pool.Get()
	defer in.Release()

	var failure *engine.Failure
	switch {
	case r.Method == http.MethodHead:
		w.WriteHeader(http.StatusNoContent)
	case r.Method != http.MethodGet && r.Method != http.MethodPost:
		failure = web.WrongMethod(w, r, "GET, HEAD, POST")
	case flagged(r, "batch"):
		failure = h.serveBatch(w, r, request, in)
	case wantsLines(r):
		failure = engine.Fail(procedure.BadRequest, "Only a batch can be streamed; add batch=1 to the URL")
	default:
		failure = h.serveOne(w, r, request, in)
	}
	if failure != nil {
		c := call{failure: failure}
		web.Write(w, c.status(), web.JSON, h.appendFailed(nil, &c))
	}
}

// serveOne answers an unbatched request, unless that fails as a whole.
func (h *handler) serveOne(w http.ResponseWriter, r *http.Request, request engine.Request, in *pool.Buffer) *engine.Failure {
	c, failure := h.readCall(w, r, in)
	if failure != nil {
		return failure
	}
	if c.procedure != nil && c.procedure.Kind == procedure.KindSubscription {
		return h.serveEvents(w, r, request, &c)
	}

	out := pool.Get()
	defer out.Release()
	out.B = h.appendEnvelope(r.Context(), out.B, request, &c)
	web.AddMeta(w.Header(), c.meta)
	if c.failure != nil {
		web.AddRetryAfter(w.Header(), c.failure)
	}
	reply(w, r, c.status(), c.meta.Cache, out.B)
	return nil
}

func reply(w http.ResponseWriter, r *http.Request, status int, policy *core.Cache, body []byte) {
	if status == http.StatusOK && r.Method == http.MethodGet {
		web.WriteCacheable(w, r, policy, body)
	} else {
		web.Write(w, status, web.JSON, body)
	}
}

// run runs a query or mutation unless it has failed already, and appends its result if it has one.
func (h *handler) run(ctx context.Context, dst []byte, request engine.Request, c *call) []byte {
	if c.failure == nil {
		c.failure = h.setInput(&request, c.procedure, c.input)
	}
	if c.failure != nil {
		return dst
	}
	outcome := h.engine.Call(ctx, c.procedure, &request, dst)
	c.meta, c.failure = outcome.Meta, outcome.Failure
	return outcome.Body
}

// appendEnvelope runs a call and appends its outcome to dst, which is empty.
func (h *handler) appendEnvelope(ctx context.Context, dst []byte, request engine.Request, c *call) []byte {
	dst = h.run(ctx, h.open(append(dst, `{"result":{"data":`...)), request, c)
	if c.failure != nil {
		return h.appendFailed(dst[:0], c)
	}
	return append(h.seal(dst, "", ""), "}}"...)
}

func (h *handler) appendFailed(dst []byte, c *call) []byte {
	return append(h.wrapError(append(dst, `{"error":`...), c.failure, httpCodeOf(c.failure), c.target), '}')
}

func (c *call) status() int {
	if c.failure == nil {
		return http.StatusOK
	}
	return httpCodeOf(c.failure).status
}
