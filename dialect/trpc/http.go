package trpc

import (
	"net/http"

	"github.com/treerpc/treerpc/internal/base/pool"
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
		failure = h.serveBatch(w, r, &request, in)
	case wantsLines(r):
		failure = engine.Fail(procedure.BadRequest, "Only a batch can be streamed; add batch=1 to the URL")
	default:
		failure = h.serveOne(w, r, &request, in)
	}
	if failure != nil {
		h.refuse(w, target{}, failure)
	}
}

// refuse sends a failure as the whole reply.
func (h *handler) refuse(w http.ResponseWriter, of target, failure *engine.Failure) {
	web.Write(w, httpCodeOf(failure).status, web.JSON, h.appendFailed(nil, of, failure))
}

// serveOne answers an unbatched request, unless that fails as a whole.
func (h *handler) serveOne(
	w http.ResponseWriter, r *http.Request, request *engine.Request, in *pool.Buffer,
) *engine.Failure {
	if p := h.uploadTarget(r); p != nil {
		h.serveForm(w, r, request, p)
		return nil
	}
	c, failure := h.readCall(w, r, request, in)
	if failure != nil {
		return failure
	}
	if c.procedure != nil && c.procedure.Kind == procedure.KindSubscription {
		return h.serveEvents(w, r, request, &c)
	}
	h.prepare(request, &c)
	h.answer(w, r, request, &c)
	return nil
}

// prepare gives a request the input of a call that must have one value for its result.
func (h *handler) prepare(request *engine.Request, c *call) {
	if c.failure == nil {
		c.failure = requireValue(c.procedure)
	}
	if c.failure == nil {
		c.failure = h.setInput(request, c.procedure, c.input)
	}
}

// requireValue refuses a query or mutation whose result can't travel in one envelope.
func requireValue(p *engine.Procedure) *engine.Failure {
	switch p.Shape {
	case engine.ShapeStream:
		return engine.Fail(procedure.MethodMismatch, "%s streams its result; call it through httpBatchStreamLink", p.Path)
	case engine.ShapeFile:
		return engine.Fail(procedure.MethodMismatch,
			"%s returns a file, which tRPC can't carry; fetch it from the native handler", p.Path)
	case engine.ShapeValue:
	}
	return nil
}

// answer runs a query or mutation unless it has failed already, and writes the whole reply.
func (h *handler) answer(w http.ResponseWriter, r *http.Request, request *engine.Request, c *call) {
	refuse := func(failure *engine.Failure) { h.refuse(w, c.target, failure) }
	if c.failure != nil {
		refuse(c.failure)
		return
	}
	web.Call(h.engine, w, r, c.procedure, request, web.Envelope{
		ContentType: web.JSON,
		Open:        h.openResult,
		Close:       h.closeResult,
		Refuse:      refuse,
	})
}

// openResult appends a successful envelope up to its value.
func (t transformer) openResult(dst []byte) []byte {
	return t.open(append(dst, `{"result":{"data":`...))
}

// closeResult appends what follows the value.
func (t transformer) closeResult(dst []byte) []byte {
	return append(t.seal(dst, "", ""), "}}"...)
}

// appendFailed appends the envelope of a failure.
func (t transformer) appendFailed(dst []byte, of target, failure *engine.Failure) []byte {
	dst = append(dst, `{"error":`...)
	dst = t.wrapError(dst, failure, httpCodeOf(failure), of)
	return append(dst, '}')
}
