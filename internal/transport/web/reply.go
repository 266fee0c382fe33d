package web

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/engine"
)

// JSON is the content type of most replies.
const JSON = "application/json"

// Vary adds names to the Vary header, keeping it to one line.
func Vary(h http.Header, names string) {
	if earlier := h["Vary"]; len(earlier) > 0 {
		names = strings.Join(earlier, ", ") + ", " + names
	}
	h["Vary"] = []string{names}
}

// AddMeta adds what a call has to say to a reply's headers. A batch adds each of its calls'.
func AddMeta(h http.Header, meta engine.Meta) {
	for name, values := range meta.Header {
		switch name {
		case "Set-Cookie":
			h[name] = append(h[name], values...)
		case "Vary":
			Vary(h, strings.Join(values, ", "))
		default:
			h[name] = values
		}
	}
	switch {
	case !meta.Auth:
	case !Lists(h, "Vary", "Authorization"):
		Vary(h, "Authorization, Cookie")
	case !Lists(h, "Vary", "Cookie"):
		Vary(h, "Cookie")
	}
}

// RetryAfter returns the whole seconds that a caller should wait after a failure,
// or zero if it has no delay and is no rate limit.
func RetryAfter(failure *engine.Failure) int64 {
	if failure.RetryAfter <= 0 && failure.Status != http.StatusTooManyRequests {
		return 0
	}
	roundedUp := (failure.RetryAfter + time.Second - 1) / time.Second
	return max(int64(roundedUp), 1)
}

// AddRetryAfter sets Retry-After, if the failure calls for it. Of a batch's failures, the longest delay stands.
func AddRetryAfter(h http.Header, failure *engine.Failure) {
	seconds := RetryAfter(failure)
	if seconds == 0 {
		return
	}
	earlier, _ := strconv.ParseInt(first(h, "Retry-After"), 10, 64) // zero if there is none
	h.Set("Retry-After", strconv.FormatInt(max(seconds, earlier), 10))
}

// Write sends a whole reply that no cache may keep.
func Write(w http.ResponseWriter, status int, contentType string, body []byte) {
	// HTTP requires a challenge with a 401. An auth step of another scheme can set its own.
	if status == http.StatusUnauthorized && w.Header()["Www-Authenticate"] == nil {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	write(w, status, contentType, "no-store", body)
}

// measuredByServer is a body size up to which net/http sets Content-Length by itself, which is cheaper.
const measuredByServer = 2000

func write(w http.ResponseWriter, status int, contentType, cacheControl string, body []byte) {
	h := w.Header()
	values := []string{contentType, cacheControl, "nosniff"} // one allocation for all
	h["Content-Type"] = values[0:1:1]
	h["Cache-Control"] = values[1:2:2]
	h["X-Content-Type-Options"] = values[2:3:3]
	if len(body) > measuredByServer {
		h["Content-Length"] = []string{strconv.Itoa(len(body))}
	}
	w.WriteHeader(status)
	_, _ = w.Write(body) // fails only if the caller has gone
}

// WriteFailure sends a failure in the native envelope. Every protocol's refused upgrade looks like this too.
func WriteFailure(w http.ResponseWriter, failure *engine.Failure) {
	body := []byte(`{"ok":false,"error":{`)
	body = failure.AppendMembers(body)
	body = append(body, "}}"...)
	AddRetryAfter(w.Header(), failure)
	Write(w, failure.Status, JSON, body)
}
