package trpc

import (
	"context"
	"net/http"
	"strconv"
	"sync"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
)

// serveBatch answers a batch, unless that fails as a whole.
func (h *handler) serveBatch(w http.ResponseWriter, r *http.Request, request engine.Request, in *pool.Buffer) *engine.Failure {
	calls, failure := h.readBatch(w, r, in)
	switch {
	case failure != nil:
	case wantsLines(r):
		h.replyInLines(w, r, request, calls)
	default:
		h.replyInArray(w, r, request, calls)
	}
	return failure
}

// concurrently calls run for each position of a batch, side by side, and waits for all.
func concurrently(size int, request engine.Request, run func(engine.Request)) {
	at := func(position int) {
		own := request
		own.BatchPosition = position
		run(own)
	}
	var others sync.WaitGroup
	others.Add(size - 1)
	for position := 1; position < size; position++ {
		go func() {
			defer others.Done()
			at(position)
		}()
	}
	at(0)
	others.Wait()
}

func (h *handler) replyInArray(w http.ResponseWriter, r *http.Request, request engine.Request, calls []call) {
	envelopes := make([]*pool.Buffer, len(calls))
	concurrently(len(calls), request, func(request engine.Request) {
		i, buf := request.BatchPosition, pool.Get()
		buf.B = h.appendEnvelope(r.Context(), buf.B, request, &calls[i])
		envelopes[i] = buf
	})

	out := pool.Get()
	defer out.Release()
	out.B = append(out.B, '[')
	status := calls[0].status()
	for i, envelope := range envelopes {
		out.B = append(append(out.B, envelope.B...), ',')
		envelope.Release()
		web.AddMeta(w.Header(), calls[i].meta)
		if calls[i].status() != status {
			status = http.StatusMultiStatus
		}
	}
	out.B = closeList(out.B, ']')
	reply(w, r, status, mostCautious(calls), out.B)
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

// replyInLines promises a chunk for each call, and then sends each as soon as it is ready.
func (h *handler) replyInLines(w http.ResponseWriter, r *http.Request, request engine.Request, calls []call) {
	stream := web.OpenStream(h.engine, w, web.JSON, "no-store")
	defer stream.Close()
	send := func(appendLine func([]byte) []byte) {
		buf := pool.Get()
		defer buf.Release()
		buf.B = append(appendLine(buf.B), '\n')
		_ = stream.Send(r.Context(), buf.B) // fails only if the caller has gone, which ends the calls
	}

	send(func(dst []byte) []byte { return h.appendPromises(dst, len(calls)) })
	request.ReplyHeaders = false // they have left
	concurrently(len(calls), request, func(request engine.Request) {
		send(func(dst []byte) []byte {
			return h.appendChunk(r.Context(), dst, request, &calls[request.BatchPosition])
		})
	})
}

func (h *handler) appendPromises(dst []byte, size int) []byte {
	dst = append(h.open(dst), '{')
	for i := range int64(size) {
		dst = strconv.AppendInt(append(dst, '"'), i, 10)
		dst = strconv.AppendInt(append(dst, `":[[0],[null,0,`...), i, 10)
		dst = append(dst, "]],"...)
	}
	return h.seal(closeList(dst, '}'), "", "")
}

// appendChunk runs a call, and appends the chunk that fulfils its promise.
func (h *handler) appendChunk(ctx context.Context, dst []byte, request engine.Request, c *call) []byte {
	dst = strconv.AppendInt(append(h.open(dst), '['), int64(request.BatchPosition), 10)
	start := len(dst)
	if dst = h.run(ctx, append(dst, `,0,[[{"result":{"data":`...), request, c); c.failure == nil {
		return h.seal(dst, "}}]]]", ".2.0.0.result.data")
	}
	dst = h.appendError(append(dst[:start], `,0,[[{"error":`...), c.failure, httpCodeOf(c.failure), c.target)
	return h.seal(dst, "}]]]", ".2.0.0.error")
}
