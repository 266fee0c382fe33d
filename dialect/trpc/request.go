package trpc

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// A call is one of an HTTP request's calls.
type call struct {
	target
	input   []byte
	failure *engine.Failure // set beforehand, it keeps the call from running
	meta    engine.Meta

	iterating bool // the client has been handed the async iterable of a streaming mutation
}

// readCall reads an unbatched request, whose input stays in buf. The failure is that of the whole request.
func (h *handler) readCall(
	w http.ResponseWriter, r *http.Request, request *engine.Request, buf *pool.Buffer,
) (call, *engine.Failure) {
	input, unreadable := h.readInput(r, buf)
	if unreadable != nil && !unreadable.OfInput {
		return call{}, unreadable
	}
	c := h.newCall(w, r, request, pathOf(r))
	c.input = input
	if c.failure == nil {
		c.failure = unreadable
	}
	return c, nil
}

// readBatch is readCall for a batch.
func (h *handler) readBatch(
	w http.ResponseWriter, r *http.Request, request *engine.Request, buf *pool.Buffer,
) ([]call, *engine.Failure) {
	paths := pathOf(r)
	size := strings.Count(paths, ",") + 1
	if size > web.MaxBatch {
		return nil, engine.Fail(procedure.BadRequest,
			"The batch has %d calls, over the limit of %d; set maxItems: %[2]d on the client's link", size, web.MaxBatch)
	}
	input, shared := h.readInput(r, buf)
	if shared != nil && !shared.OfInput {
		return nil, shared
	}

	calls := make([]call, 0, size)
	var kind procedure.Kind
	for path := range strings.SplitSeq(paths, ",") {
		c := h.newCall(w, r, request, path)
		if p := c.procedure; p != nil {
			if kind != "" && kind != p.Kind {
				return nil, engine.Fail(procedure.BadRequest,
					"The batch mixes a %s with a %s; send each kind in a batch of its own", kind, p.Kind)
			}
			kind = p.Kind
		}
		calls = append(calls, c)
	}

	if kind == procedure.KindSubscription {
		shared = engine.Fail(procedure.BadRequest,
			"Subscriptions can't be batched; send them through httpSubscriptionLink or wsLink")
	} else if shared == nil {
		shared = h.spread(input, calls)
	}
	if shared != nil {
		for i := range calls {
			calls[i].failure = shared
		}
	}
	return calls, nil
}

func (h *handler) newCall(w http.ResponseWriter, r *http.Request, request *engine.Request, path string) call {
	var c call
	c.target, c.failure = h.find(r.Context(), request, path)
	if c.failure == nil && c.procedure.Kind == procedure.KindMutation && r.Method != http.MethodPost {
		c.failure = web.WrongMethod(w, r, http.MethodPost)
	}
	return c
}

// readInput returns the text of the input. A failure that isn't OfInput is that of the whole request.
func (h *handler) readInput(r *http.Request, buf *pool.Buffer) (input []byte, failure *engine.Failure) {
	if r.Method == http.MethodPost {
		input, failure = web.ReadJSON(h.engine, r, buf)
	} else {
		input, failure = web.JSONParam(h.engine, r, "input", buf)
	}
	if failure != nil && failure.Code == procedure.ParseError {
		failure = badInput(failure)
	}
	return input, failure
}

// spread gives each call the member of a batch's input that has its position for a name.
func (h *handler) spread(input []byte, calls []call) *engine.Failure {
	input = trim(input)
	if len(input) == 0 {
		return nil
	}
	err := schema.Members(input, h.engine.MaxDepth, func(name, value []byte) {
		i, err := strconv.ParseUint(string(name), 10, 8)
		if err == nil && int(i) < len(calls) && (name[0] != '0' || len(name) == 1) {
			calls[i].input = value
		}
	})
	switch {
	case err == nil:
		return nil
	case input[0] == '{':
		return badInput(engine.Malformed(err))
	default:
		return badInput(engine.Fail(procedure.ParseError,
			`The input of a batch must be a JSON object keyed by position, as in {"0":…}`))
	}
}

// pathOf returns the last segment of r's URL, decoded.
func pathOf(r *http.Request) string {
	if raw := r.URL.RawPath; raw != "" { // an escaped slash ends no segment
		if path, err := url.PathUnescape(raw[strings.LastIndexByte(raw, '/')+1:]); err == nil {
			return path
		}
	}
	return r.URL.Path[strings.LastIndexByte(r.URL.Path, '/')+1:]
}

// flagged reports whether r's URL has name=1.
func flagged(r *http.Request, name string) bool {
	value, _ := web.Param(make([]byte, 0, 8), r.URL.RawQuery, name)
	return string(value) == "1"
}

func wantsLines(r *http.Request) bool {
	const jsonLines = "application/jsonl"
	return web.Lists(r.Header, "Trpc-Accept", jsonLines) || web.Lists(r.Header, "Accept", jsonLines)
}
