package trpc

import (
	"context"
	"net/http"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
)

// serveBatch answers a batch, unless that fails as a whole.
func (h *handler) serveBatch(
	w http.ResponseWriter, r *http.Request, request *engine.Request, in *pool.Buffer,
) *engine.Failure {
	calls, failure := h.readBatch(w, r, request, in)
	switch {
	case failure != nil:
	case wantsLines(r):
		h.replyInLines(w, r, request, calls)
	default:
		h.replyInArray(w, r, request, calls)
	}
	return failure
}

// run runs one query or mutation of a batch unless it has failed already, and appends its result if it has one.
func (h *handler) run(ctx context.Context, dst []byte, request *engine.Request, c *call) []byte {
	h.prepare(request, c)
	if c.failure != nil {
		return dst
	}
	reply := h.engine.Call(ctx, c.procedure, request, dst)
	c.meta = reply.Meta
	c.failure = reply.Failure
	return reply.Body
}

// replyInArray runs the calls side by side, and sends their envelopes in one reply.
func (h *handler) replyInArray(w http.ResponseWriter, r *http.Request, request *engine.Request, calls []call) {
	array := web.NewArray(h.engine, len(calls))
	defer array.Close()
	fail := func(position int, envelope *pool.Buffer) {
		c := &calls[position]
		envelope.B = h.appendFailed(envelope.B[:0], c.target, c.failure)
		array.Set(position, envelope)
	}
	batch := web.Batch{
		Size: len(calls),
		Run: func(request *engine.Request) { // each call writes only its own position
			position := request.BatchPosition
			envelope := pool.Get()
			envelope.B = h.run(r.Context(), h.openResult(envelope.B), request, &calls[position])
			if calls[position].failure != nil {
				fail(position, envelope)
				return
			}
			envelope.B = h.closeResult(envelope.B)
			array.Set(position, envelope)
		},
		Exited: func(position int) {
			calls[position].failure = calls[position].procedure.Exited()
			fail(position, pool.Get())
		},
	}
	batch.Collect(h.engine, request)

	for i := range calls {
		web.AddMeta(w.Header(), calls[i].meta)
	}
	writeArray(w, r, calls, array)
}

func writeArray(w http.ResponseWriter, r *http.Request, calls []call, array *web.Array) {
	status := sharedStatus(calls)
	if status == http.StatusOK && r.Method == http.MethodGet {
		array.WriteCacheable(w, r, mostCautious(calls))
		return
	}
	if status >= http.StatusBadRequest { // so every call has failed
		for i := range calls {
			web.AddRetryAfter(w.Header(), calls[i].failure)
		}
	}
	array.Write(w, r, status)
}

// sharedStatus returns the status that all the calls have, or else 207.
func sharedStatus(calls []call) int {
	status := calls[0].status()
	for i := range calls {
		if calls[i].status() != status {
			return http.StatusMultiStatus
		}
	}
	return status
}

func (c *call) status() int {
	if c.failure == nil {
		return http.StatusOK
	}
	return httpCodeOf(c.failure).status
}

// mostCautious returns a cache policy that allows nothing that one of the calls' forbids.
func mostCautious(calls []call) *core.Cache {
	var policy *core.Cache
	for i := range calls {
		own := calls[i].meta.Cache
		if own == nil {
			return nil
		}
		if policy == nil {
			policy = new(*own)
		}
		policy.Public = policy.Public && own.Public
		policy.MaxAge = min(policy.MaxAge, own.MaxAge)
		policy.StaleWhileRevalidate = min(policy.StaleWhileRevalidate, own.StaleWhileRevalidate)
	}
	return policy
}
