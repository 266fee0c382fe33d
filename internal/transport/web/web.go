// Package web holds what the HTTP transports share: request ids, origins, the
// client's address, bodies, caching headers and streamed responses.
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
	if id == "" || len(id) > maxRequestID || strings.ContainsFunc(id, func(r rune) bool { return r < ' ' || r > '~' }) {
		id = engine.NewRequestID()
	}
	w.Header()["X-Request-Id"] = []string{id}
	return engine.Request{
		Transport:      transport,
		ID:             id,
		Header:         r.Header,
		Addr:           ClientAddr(e, r),
		ReplyHeaders:   true,
		IdempotencyKey: first(r.Header, "Idempotency-Key"),
	}, !cors(e, w, r)
}

// first is Header.Get for a name that is already canonical.
func first(h http.Header, name string) string {
	if values := h[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// Lists reports whether a comma-separated header, such as Accept or Connection, has that item.
// Letter case and parameters don't count.
func Lists(h http.Header, name, item string) bool {
	for _, line := range h.Values(name) {
		for listed := range strings.SplitSeq(line, ",") {
			if strings.EqualFold(withoutParameters(listed), item) {
				return true
			}
		}
	}
	return false
}

func withoutParameters(value string) string {
	value, _, _ = strings.Cut(value, ";")
	return strings.TrimSpace(value)
}

// IsUpgrade reports whether r asks for a WebSocket.
func IsUpgrade(r *http.Request) bool {
	return r.Header["Upgrade"] != nil && r.Method == http.MethodGet && Lists(r.Header, "Upgrade", "websocket")
}
