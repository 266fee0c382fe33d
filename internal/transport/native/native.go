// Package native holds what the HTTP and WebSocket halves of the native protocol share.
package native

import (
	"context"
	"strings"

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
	if dotted, ok := schema.Unquote(path); ok {
		return e.Find(ctx, request, dotted)
	}

	segments := make([]string, 0, 8)
	allStrings := true
	err := schema.Elements(path, e.MaxDepth, func(value []byte) {
		if len(segments) < maxSegments {
			name, ok := schema.Unquote(value)
			segments = append(segments, name)
			allStrings = allStrings && ok
		}
	})
	if err != nil || !allStrings {
		return nil, errPath
	}

	for _, name := range segments {
		if strings.Contains(name, ".") {
			failure := e.Unknown(ctx, request, name)
			failure.Message = "No procedure is named " + engine.Quote(name) + "; each element of a path is one name"
			return nil, failure
		}
	}
	return e.Find(ctx, request, strings.Join(segments, "."))
}

// AppendError appends the member "error", after a comma.
func AppendError(dst []byte, failure *engine.Failure) []byte {
	dst = append(dst, `,"error":{`...)
	dst = failure.AppendMembers(dst)
	return append(dst, '}')
}
