// Package native holds what the HTTP and WebSocket halves of the native protocol share.
package native

import (
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// Transport names the protocol in telemetry.
const Transport = "treerpc"

// maxSegments is more than any tree is deep, and bounds the work on a huge array.
const maxSegments = 64

// Lookup returns the procedure that the JSON of a path names: an array of names, or a dotted string.
func Lookup(e *engine.Engine, path []byte) (*engine.Procedure, *engine.Failure) {
	if dotted, ok := schema.Unquote(path); ok {
		return e.Lookup(dotted)
	}
	segments, allStrings := make([]string, 0, 8), true
	err := schema.Elements(path, e.MaxDepth, func(value []byte) {
		if len(segments) < maxSegments {
			name, ok := schema.Unquote(value)
			segments, allStrings = append(segments, name), allStrings && ok
		}
	})
	if err != nil || !allStrings {
		return nil, engine.Fail(procedure.ParseError, `"path" must be an array of names, such as ["users","get"], or a dotted string`)
	}
	for _, name := range segments {
		if strings.Contains(name, ".") {
			return nil, engine.Fail(procedure.NotFound, "No procedure is named %s; each element of a path is one name", engine.Quote(name))
		}
	}
	return e.Lookup(strings.Join(segments, "."))
}
