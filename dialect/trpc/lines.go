package trpc

import (
	"context"
	"net/http"
	"slices"
	"strconv"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/cursor"
	"github.com/treerpc/treerpc/internal/transport/web"
)

// A streamed batch is JSON lines. The first promises a chunk for each call, numbered by its position. Every other
// line is [CHUNK,STATUS,VALUE]. A VALUE is [[V],[KEY,TYPE,CHUNK]…], in which each further item says that the
// member KEY of V is a promise (TYPE 0) or an async iterable (TYPE 1) that the lines of that chunk will feed.
const (
	fulfilled = "0" // the status that settles a promise, or ends an iterable
	yielded   = "1"
	thrown    = "2"
)

// linePing keeps a silent stream open. The client ignores spaces before a line, but fails on an empty line.
var linePing = []byte(" ")

// lines is the reply to one streamed batch. Each call's goroutine touches only its own entry of calls.
// An error from a send is dropped: it says that the caller has gone, which ends the calls' context.
type lines struct {
	*handler
	ctx    context.Context
	stream *web.Stream
	calls  []call
}

// replyInLines promises a chunk for each call, and then sends each as soon as it is ready.
func (h *handler) replyInLines(w http.ResponseWriter, r *http.Request, request *engine.Request, calls []call) {
	format := web.StreamFormat{ContentType: web.JSON, CacheControl: "no-store"}
	if slices.ContainsFunc(calls, call.iterates) {
		format.Ping = linePing
		format.Silence = pingAfter
	}
	l := &lines{handler: h, ctx: r.Context(), stream: web.NewStream(h.engine, w, r, format), calls: calls}
	batch := web.Batch{
		Size:   len(calls),
		Run:    l.runCall,
		Exited: func(position int) { l.fail(position, calls[position].procedure.Exited()) },
	}
	batch.Stream(l.stream, request, l.promises())
}

// iterates reports whether the call's result is an async iterable.
func (c call) iterates() bool { return c.failure == nil && c.procedure.Shape == engine.ShapeStream }

func (l *lines) promises() []byte {
	line := append(l.open(nil), '{')
	for i := range int64(len(l.calls)) {
		line = append(line, '"')
		line = strconv.AppendInt(line, i, 10)
		line = append(line, `":[[0],[null,0,`...)
		line = strconv.AppendInt(line, i, 10)
		line = append(line, "]],"...)
	}
	return l.endLine(cursor.CloseList(line, '}'), "", "")
}

// beginLine appends a line up to its VALUE.
func (l *lines) beginLine(dst []byte, chunk int, status string) []byte {
	dst = append(l.open(dst), '[')
	dst = strconv.AppendInt(dst, int64(chunk), 10)
	dst = append(dst, ',')
	dst = append(dst, status...)
	return append(dst, ',')
}

// endLine is [transformer.seal] for a line.
func (l *lines) endLine(dst []byte, closing, at string) []byte {
	return append(l.seal(dst, closing, at), '\n')
}

func (l *lines) runCall(request *engine.Request) {
	position := request.BatchPosition
	c := &l.calls[position]
	if c.iterates() {
		l.iterate(request, c)
		return
	}

	line := pool.Get()
	defer line.Release()
	line.B = l.beginLine(line.B, position, fulfilled)
	line.B = append(line.B, `[[{"result":{"data":`...)
	line.B = l.run(l.ctx, line.B, request, c)
	if c.failure != nil {
		l.fail(position, c.failure)
		return
	}
	line.B = l.endLine(line.B, "}}]]]", ".2.0.0.result.data")
	_ = l.stream.Send(l.ctx, line.B)
}

// fail sends a call's failure: in its envelope, or, once the client has its iterable, as what that throws.
func (l *lines) fail(position int, failure *engine.Failure) {
	c := &l.calls[position]
	_ = l.stream.Append(l.ctx, func(dst []byte) []byte {
		if c.iterating {
			dst = l.beginLine(dst, l.valuesChunk(position), thrown)
			dst = l.appendError(dst, failure, httpCodeOf(failure), c.target)
			return l.endLine(dst, "]", ".2")
		}
		dst = l.beginLine(dst, position, fulfilled)
		dst = append(dst, `[[{"error":`...)
		dst = l.appendError(dst, failure, httpCodeOf(failure), c.target)
		return l.endLine(dst, "}]]]", ".2.0.0.error")
	})
}

// A streaming mutation has two more chunks: the promise of its envelope's "result", and the iterable in that.
func (l *lines) resultChunk(position int) int { return len(l.calls) + position }
func (l *lines) valuesChunk(position int) int { return 2*len(l.calls) + position }

// iterate runs a streaming mutation.
func (l *lines) iterate(request *engine.Request, c *call) {
	position := request.BatchPosition
	failure := l.setInput(request, c.procedure, c.input)
	if failure == nil {
		_, failure = l.engine.Subscribe(l.ctx, c.procedure, request, iterable{lines: l, position: position})
	}
	if failure != nil {
		l.fail(position, failure)
		return
	}
	_ = l.stream.Append(l.ctx, func(dst []byte) []byte {
		dst = l.beginLine(dst, l.valuesChunk(position), fulfilled)
		return l.endLine(dst, "[[]]]", "")
	})
}

// An iterable is the engine.Sink of one streaming mutation.
type iterable struct {
	*lines
	position int
}

// Start hands the client its async iterable. That takes two lines,
// since only a member at the top of a value can be deferred.
func (s iterable) Start(ctx context.Context, _ engine.Meta) error {
	return s.stream.Append(ctx, func(dst []byte) []byte {
		s.calls[s.position].iterating = true
		result := s.resultChunk(s.position)
		dst = s.beginLine(dst, s.position, fulfilled)
		dst = s.endLine(dst, `[[{"result":0}],["result",0,`+strconv.Itoa(result)+"]]]", "")

		second := s.beginLine(nil, result, fulfilled) // sealing reads its buffer from the start
		second = s.endLine(second, `[[{"data":0}],["data",1,`+strconv.Itoa(s.valuesChunk(s.position))+"]]]", "")
		return append(dst, second...)
	})
}

func (s iterable) Event(ctx context.Context, data []byte, _ string) error {
	return s.stream.Append(ctx, func(dst []byte) []byte {
		dst = s.beginLine(dst, s.valuesChunk(s.position), yielded)
		dst = append(dst, "[["...)
		dst = append(dst, data...)
		return s.endLine(dst, "]]]", ".2.0.0")
	})
}

// Position sends nothing: a streaming mutation is never resumed.
func (iterable) Position(context.Context, string) error { return nil }
