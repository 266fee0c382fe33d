package httpadapter

import (
	"context"
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// parseEnvelope reads a request that names its procedure in the query string or the body.
func (x *exchange) parseEnvelope() (target, *engine.Failure) {
	upload := web.IsUpload(x.r)
	if x.r.Method == http.MethodPost && !upload {
		return x.parseBody()
	}

	path, named := web.Param(x.in.B, x.r.URL.RawQuery, "path")
	switch {
	case upload && named:
		return x.parseUpload(string(path))
	case upload:
		return target{}, engine.Fail(procedure.UnsupportedMediaType,
			"Send the header Content-Type: application/json, or for an upload add ?path= with its dotted path")
	case named:
		return x.parseGet(string(path), "path")
	default:
		return target{}, engine.Fail(procedure.NotFound, "No procedure was named; add ?path= with its dotted path")
	}
}

func (x *exchange) parseBody() (target, *engine.Failure) {
	body, failure := web.ReadJSON(x.engine, x.r, x.in)
	if failure != nil {
		return target{}, failure
	}
	m, failure := parseMembers(x.engine, body)
	if failure != nil {
		return target{}, failure
	}
	if m.batch != nil && m.path == nil {
		return splitBatch(x.engine, m.batch)
	}
	return m.target(x.r.Context(), x.engine, &x.request)
}

// members holds the members of a POST's body, or of one call in a batch, as JSON. An absent one is nil.
type members struct {
	path  []byte
	kind  []byte
	input []byte
	batch []byte
}

func parseMembers(e *engine.Engine, object []byte) (members, *engine.Failure) {
	var m members
	err := schema.Members(object, e.MaxDepth, func(name, value []byte) {
		switch string(name) {
		case "path":
			m.path = value
		case "type":
			m.kind = value
		case "input":
			m.input = value
		case "batch":
			m.batch = value
		}
	})
	if err != nil {
		return m, engine.Malformed(err)
	}
	return m, nil
}

func (m *members) target(ctx context.Context, e *engine.Engine, request *engine.Request) (target, *engine.Failure) {
	var kind procedure.Kind
	switch name, _ := schema.UnquoteBytes(m.kind); string(name) {
	case string(procedure.KindQuery):
		kind = procedure.KindQuery
	case string(procedure.KindMutation):
		kind = procedure.KindMutation
	default:
		return target{}, engine.Fail(procedure.ParseError, `The body needs a "path", and a "type" of "query" or "mutation"`)
	}
	p, failure := native.Find(ctx, e, request, m.path)
	return target{procedure: p, kind: kind, input: m.input}, failure
}

// parseURL reads a request that names its procedure in the URL's last segment.
func (x *exchange) parseURL() (target, *engine.Failure) {
	path := x.r.URL.Path[strings.LastIndexByte(x.r.URL.Path, '/')+1:]
	switch {
	case x.r.Method != http.MethodPost:
		return x.parseGet(path, "")
	case web.IsUpload(x.r):
		return x.parseUpload(path)
	}

	input, failure := web.ReadJSON(x.engine, x.r, x.in)
	if failure != nil {
		return target{}, failure
	}
	p, failure := x.engine.Find(x.r.Context(), &x.request, path)
	if failure != nil {
		return target{}, failure
	}
	if len(input) == 0 {
		failure = web.RefuseFieldParams(x.r, p, "")
	}
	return target{procedure: p, kind: p.Kind, input: input}, failure
}

// parseGet reads the input of a GET or HEAD. pathParam is the parameter that has named the procedure, if one has.
func (x *exchange) parseGet(path, pathParam string) (target, *engine.Failure) {
	p, failure := x.engine.Find(x.r.Context(), &x.request, path)
	if failure != nil {
		return target{}, failure
	}
	input, failure := web.JSONParam(x.engine, x.r, "input", x.in)
	if failure == nil && len(input) == 0 && p.Kind == procedure.KindQuery {
		failure = web.RefuseFieldParams(x.r, p, pathParam)
	}
	return target{procedure: p, kind: procedure.KindQuery, input: input}, failure
}

func (x *exchange) parseUpload(path string) (target, *engine.Failure) {
	p, failure := x.engine.Find(x.r.Context(), &x.request, path)
	if failure != nil {
		return target{}, failure
	}
	failure = web.BeginUpload(x.engine, x.w, x.r, p, &x.request)
	return target{procedure: p, kind: procedure.KindMutation}, failure
}
