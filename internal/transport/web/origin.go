package web

import (
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// exposed lists the headers that scripts on other origins may read.
const exposed = "Retry-After, X-Request-ID, ETag, X-RPC-Status"

// OriginListed reports whether the router's list has the origin, by name or by a wildcard.
func OriginListed(e *engine.Engine, origin string) bool {
	if origin == "" {
		return false
	}
	if e.Origins["*"] {
		return true
	}
	origin = strings.ToLower(origin)
	scheme, host, _ := strings.Cut(origin, "://")
	label, domain, _ := strings.Cut(host, ".")
	if label == "*" {
		return false // it would find the wildcard's own entry
	}
	return e.Origins[origin] || isLabel(label) && e.Origins[scheme+"://*."+domain]
}

func isLabel(text string) bool {
	return text != "" && strings.Trim(text, "abcdefghijklmnopqrstuvwxyz0123456789-_") == ""
}

// cors sets the CORS headers. It reports whether r was a preflight, which it has answered.
func cors(e *engine.Engine, w http.ResponseWriter, r *http.Request) bool {
	h := w.Header()
	origin := first(r.Header, "Origin")
	preflight := r.Method == http.MethodOptions && origin != "" && r.Header["Access-Control-Request-Method"] != nil
	if len(e.Origins) > 0 {
		Vary(h, "Origin")
	}
	if OriginListed(e, origin) {
		h.Set("Access-Control-Allow-Origin", origin)
		h.Set("Access-Control-Expose-Headers", exposed)
		if e.Credentials {
			h.Set("Access-Control-Allow-Credentials", "true")
		}
		if preflight {
			h.Set("Access-Control-Allow-Methods", "GET, HEAD, POST")
			h.Set("Access-Control-Max-Age", "7200")
			h["Access-Control-Allow-Headers"] = r.Header["Access-Control-Request-Headers"]
			Vary(h, "Access-Control-Request-Headers")
		}
	}
	if preflight {
		w.WriteHeader(http.StatusNoContent)
	}
	return preflight
}

// CheckOrigin guards what a page on any site can send without a preflight: an upgrade or an upload. It refuses
// an origin that isn't listed. Browsers send cookies with these regardless, so it takes those out of a listed
// origin's request unless credentials are allowed.
func CheckOrigin(e *engine.Engine, r *http.Request, request *engine.Request) *engine.Failure {
	origin := first(r.Header, "Origin")
	if origin == "" || isOwn(origin, r) {
		return nil
	}
	if !OriginListed(e, origin) {
		// The page can't read the refusal, so only the log can say what happened.
		e.Warnings.Origin.Warn(&e.Logger).
			Str("request_id", request.ID).
			Str("origin", clip(origin)).
			Str("host", clip(r.Host)).
			Msg("refused a socket or upload from an unlisted origin; list it with router.WithOrigins, " +
				"or if it is this server's own, make the proxy pass on the Host header")
		return engine.Fail(procedure.Forbidden, "The origin %s is not allowed; the server must list it", engine.Quote(origin))
	}
	if !e.Credentials {
		request.Header = request.Header.Clone()
		request.Header.Del("Cookie")
	}
	return nil
}

// isOwn reports whether the origin is the one that r was sent to. Behind a proxy, either scheme may be ours.
func isOwn(origin string, r *http.Request) bool {
	scheme, host, _ := strings.Cut(strings.ToLower(origin), "://")
	var defaultPort string
	switch {
	case scheme == "https":
		defaultPort = ":443"
	case scheme == "http" && r.TLS == nil:
		defaultPort = ":80"
	default:
		return false
	}
	return strings.EqualFold(strings.TrimSuffix(host, defaultPort), strings.TrimSuffix(r.Host, defaultPort))
}

// clip keeps a client's text from filling a line of the log.
func clip(text string) string {
	const longest = 300 // more than any host name
	return text[:min(len(text), longest)]
}
