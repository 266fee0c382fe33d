package httpadapter

import (
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// parseEnvelope reads a request that names its procedure in the query string or the body.
func parseEnvelope(e *engine.Engine, r *http.Request, buf *pool.Buffer) (target, *engine.Failure) {
	if r.Method != http.MethodPost {
		path, ok := web.Param(buf.B, r.URL.RawQuery, "path")
		if !ok {
			return target{}, engine.Fail(procedure.NotFound, "No procedure was named; add ?path= with its dotted path")
		}
		return parseGet(e, r, string(path), buf)
	}

	body, failure := web.ReadJSON(e, r, buf)
	if failure != nil {
		return target{}, failure
	}
	var t target
	var path, kind []byte
	err := schema.Members(body, e.MaxDepth, func(name, value []byte) {
		switch string(name) {
		case "path":
			path = value
		case "type":
			kind = value
		case "input":
			t.input = value
		}
	})
	if err != nil {
		return t, engine.Malformed(err)
	}
	name, _ := schema.Unquote(kind)
	if t.kind = procedure.Kind(name); t.kind != procedure.KindQuery && t.kind != procedure.KindMutation {
		return t, engine.Fail(procedure.ParseError, `The body needs a "path", and a "type" of "query" or "mutation"`)
	}
	t.procedure, failure = native.Lookup(e, path)
	return t, failure
}

// parseURL reads a request that names its procedure in the URL's last segment.
func parseURL(e *engine.Engine, r *http.Request, buf *pool.Buffer) (t target, failure *engine.Failure) {
	path := r.URL.Path[strings.LastIndexByte(r.URL.Path, '/')+1:]
	if r.Method != http.MethodPost {
		return parseGet(e, r, path, buf)
	}
	if t.input, failure = web.ReadJSON(e, r, buf); failure != nil {
		return t, failure
	}
	if t.procedure, failure = e.Lookup(path); failure == nil {
		t.kind = t.procedure.Kind
	}
	return t, failure
}

func parseGet(e *engine.Engine, r *http.Request, path string, buf *pool.Buffer) (t target, failure *engine.Failure) {
	t.kind = procedure.KindQuery
	if t.procedure, failure = e.Lookup(path); failure == nil {
		t.input, failure = web.JSONParam(e, r, "input", buf)
	}
	return t, failure
}
