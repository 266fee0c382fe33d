// Package ws serves a router's subscriptions over WebSocket, in the native protocol.
//
// Package httpadapter hands its upgrades here, so most programs never import ws.
// Use it to serve sockets on a URL or port of their own.
package ws

import (
	"net/http"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/session"
	"github.com/treerpc/treerpc/router"
)

// New returns a handler that upgrades each request to a WebSocket. Limits and origins are the router's.
//
// The socket lives until the peer leaves or the router shuts down, and the handler returns only then,
// unless the router has [router.WithDetachedSockets]. The socket's calls see the values of the upgrade
// request's context, but not its end.
func New(app *router.Router) http.Handler {
	return &session.Upgrader{
		Engine:    opaque.Open(app),
		Transport: native.Transport,
		Frames:    session.Text,
		Open:      newProtocol,
	}
}
