// Package web holds what the HTTP transports share: request ids, origins, the client's address, bodies
// and caching headers, and the ways to answer: a whole reply, a stream, a batch and a download.
package web

import (
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
)

const maxRequestID = 128

// Begin starts every HTTP exchange. It sets the request id and the CORS headers, and returns the
// part of an engine.Request that doesn't depend on the protocol. It reports false if it has
// answered the request itself, as it does a preflight.
func Begin(e *engine.Engine, w http.ResponseWriter, r *http.Request, transport string) (engine.Request, bool) {
	id := first(r.Header, "X-Request-Id")
	if !validRequestID(id) {
		id = engine.NewRequestID()
	}
	w.Header()["X-Request-Id"] = []string{id}

	request := engine.Request{
		Transport:      transport,
		ID:             id,
		Header:         r.Header,
		Addr:           ClientAddr(e, r),
		Host:           r.Host,
		URL:            r.URL,
		TLS:            r.TLS,
		ReplyHeaders:   true,
		IdempotencyKey: first(r.Header, "Idempotency-Key"),
	}
	if !e.DetachedSockets || !IsUpgrade(r) {
		request.Routed = r
	}
	answered := cors(e, w, r)
	return request, !answered
}

func validRequestID(id string) bool {
	unprintable := func(r rune) bool { return r < ' ' || r > '~' }
	return id != "" && len(id) <= maxRequestID && !strings.ContainsFunc(id, unprintable)
}
