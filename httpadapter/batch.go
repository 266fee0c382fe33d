package httpadapter

import (
	"context"
	"net/http"
	"strconv"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

var batchFormat = web.StreamFormat{ContentType: "application/x-ndjson", CacheControl: "no-store, no-transform"}

// splitBatch cuts the member "batch" into its calls. What is wrong with one of those fails that call alone.
func splitBatch(e *engine.Engine, list []byte) (target, *engine.Failure) {
	calls := make([][]byte, 0, 16)
	size := 0
	err := schema.Elements(list, e.MaxDepth, func(call []byte) {
		size++
		if size <= web.MaxBatch {
			calls = append(calls, call)
		}
	})
	switch {
	case err != nil || size == 0:
		return target{}, engine.Fail(procedure.ParseError, `"batch" must be an array of one or more calls`)
	case size > web.MaxBatch:
		return target{}, engine.Fail(procedure.PayloadTooLarge,
			"The batch has %d calls, over the limit of %d", size, web.MaxBatch)
	}
	return target{batch: calls}, nil
}

// A batch answers each of its calls with a line of JSON, as soon as that is ready.
type batch struct {
	engine *engine.Engine
	ctx    context.Context
	stream *web.Stream
	calls  [][]byte
}

func (x *exchange) serveBatch(calls [][]byte) {
	b := &batch{
		engine: x.engine,
		ctx:    x.r.Context(),
		stream: web.NewStream(x.engine, x.w, x.r, batchFormat),
		calls:  calls,
	}
	web.Batch{Size: len(calls), Run: b.run, Exited: b.exited}.Stream(b.stream, &x.request, nil)
}

func (b *batch) run(request *engine.Request) {
	position := request.BatchPosition
	t, failure := b.parse(request)
	if failure != nil {
		b.refuse(position, failure)
		return
	}

	line := pool.Get()
	defer line.Release()
	line.B = beginLine(line.B, position, http.StatusOK)
	line.B = append(line.B, `,"ok":true,"data":`...)
	request.JSON = t.input
	reply := b.engine.Call(b.ctx, t.procedure, request, line.B)
	if reply.Failure != nil {
		b.refuse(position, reply.Failure)
		return
	}
	line.B = append(reply.Body, "}\n"...)
	_ = b.stream.Send(b.ctx, line.B) // fails only if the caller has gone
}

func (b *batch) parse(request *engine.Request) (target, *engine.Failure) {
	m, failure := parseMembers(b.engine, b.calls[request.BatchPosition])
	if failure != nil {
		return target{}, failure
	}
	t, failure := m.target(b.ctx, b.engine, request)
	if failure != nil {
		return target{}, failure
	}
	if failure := t.checkKind(); failure != nil {
		return target{}, failure
	}
	if t.kind != procedure.KindQuery || t.procedure.Shape != engine.ShapeValue {
		return target{}, engine.Fail(procedure.BadRequest,
			"%s can't be in a batch, which holds only queries that return JSON; call it alone", t.procedure.Path)
	}
	return t, nil
}

func (b *batch) exited(position int) {
	request := engine.Request{BatchPosition: position}
	t, _ := b.parse(&request) // it has passed once already
	b.refuse(position, t.procedure.Exited())
}

func (b *batch) refuse(position int, failure *engine.Failure) {
	_ = b.stream.Append(b.ctx, func(line []byte) []byte { // fails only if the caller has gone
		line = beginLine(line, position, failure.Status)
		line = append(line, `,"ok":false`...)
		line = native.AppendError(line, failure)
		if seconds := web.RetryAfter(failure); seconds > 0 {
			line = append(line, `,"retryAfter":`...)
			line = strconv.AppendInt(line, seconds, 10)
		}
		return append(line, "}\n"...)
	})
}

func beginLine(dst []byte, position, status int) []byte {
	dst = append(dst, `{"index":`...)
	dst = strconv.AppendInt(dst, int64(position), 10)
	dst = append(dst, `,"status":`...)
	return strconv.AppendInt(dst, int64(status), 10)
}
