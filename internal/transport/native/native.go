// Package native holds what the HTTP and WebSocket halves of the native protocol share.
package native

import (
	"bytes"
	"context"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// Transport names the protocol in telemetry.
const Transport = "treerpc"

// maxSegments is more than any tree is deep, and bounds the work on a huge array.
const maxSegments = 64

var errPath = engine.Fail(procedure.ParseError,
	`"path" must be an array of names, such as ["users","get"], or a dotted string`)

// Find returns the procedure that the JSON of a path names: an array of names, or a dotted string.
func Find(
	ctx context.Context, e *engine.Engine, request *engine.Request, path []byte,
) (*engine.Procedure, *engine.Failure) {
	if dotted, ok := schema.UnquoteBytes(path); ok {
		return e.Find(ctx, request, string(dotted))
	}

	segments := make([][]byte, 0, 8)
	allStrings := true
	err := schema.Elements(path, e.MaxDepth, func(value []byte) {
		if len(segments) < maxSegments {
			name, ok := schema.UnquoteBytes(value)
			segments = append(segments, name)
			allStrings = allStrings && ok
		}
	})
	if err != nil || !allStrings {
		return nil, errPath
	}

	dotted := make([]byte, 0, 64)
	for i, name := range segments {
		if bytes.IndexByte(name, '.') >= 0 {
			failure := e.Unknown(ctx, request, string(name))
			failure.Message = "No procedure is named " + engine.Quote(string(name)) + "; each element of a path is one name"
			return nil, failure
		}
		if i > 0 {
			dotted = append(dotted, '.')
		}
		dotted = append(dotted, name...)
	}
	return e.Find(ctx, request, string(dotted))
}

// AppendError appends the member "error", after a comma.
func AppendError(dst []byte, failure *engine.Failure) []byte {
	dst = append(dst, `,"error":{`...)
	dst = failure.AppendMembers(dst)
	return append(dst, '}')
}
