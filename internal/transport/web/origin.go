package web

import (
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// exposed lists the headers that scripts on other origins may read.
const exposed = "Retry-After, X-Request-ID, ETag, X-RPC-Status"

func listed(e *engine.Engine, origin string) bool {
	return origin != "" && (e.Origins["*"] || e.Origins[strings.ToLower(origin)])
}

// cors sets the CORS headers. It reports whether r was a preflight, which it has answered.
func cors(e *engine.Engine, w http.ResponseWriter, r *http.Request) bool {
	h, origin := w.Header(), first(r.Header, "Origin")
	preflight := r.Method == http.MethodOptions && origin != "" && r.Header["Access-Control-Request-Method"] != nil
	if len(e.Origins) > 0 {
		Vary(h, "Origin")
	}
	if listed(e, origin) {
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

// CheckUpgrade refuses a WebSocket from a page on an origin that isn't listed. It returns the
// headers for the socket's calls: browsers send cookies regardless, so those go unless credentials are allowed.
func CheckUpgrade(e *engine.Engine, r *http.Request) (http.Header, *engine.Failure) {
	origin := first(r.Header, "Origin")
	own := strings.EqualFold(origin, "https://"+r.Host) ||
		r.TLS == nil && strings.EqualFold(origin, "http://"+r.Host) // behind a proxy, either scheme may be ours
	switch {
	case origin == "" || own:
		return r.Header, nil
	case !listed(e, origin):
		return nil, engine.Fail(procedure.Forbidden, "The origin %s is not allowed; the server must list it", engine.Quote(origin))
	case e.Credentials:
		return r.Header, nil
	}
	header := r.Header.Clone()
	header.Del("Cookie")
	return header, nil
}
