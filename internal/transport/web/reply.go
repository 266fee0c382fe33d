package web

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/core"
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

// AddRetryAfter sets Retry-After, in whole seconds, if the failure has a delay or is a rate limit.
func AddRetryAfter(h http.Header, failure *engine.Failure) {
	if failure.RetryAfter > 0 || failure.Status == http.StatusTooManyRequests {
		seconds := max((failure.RetryAfter+time.Second-1)/time.Second, 1)
		h.Set("Retry-After", strconv.FormatInt(int64(seconds), 10))
	}
}

// Write sends a whole reply that no cache may keep.
func Write(w http.ResponseWriter, status int, contentType string, body []byte) {
	write(w, status, contentType, "no-store", body)
}

// WriteCacheable sends the JSON reply to a successful GET or HEAD with an ETag and
// the policy, which may be nil. It sends 304 instead if the caller has that reply.
func WriteCacheable(w http.ResponseWriter, r *http.Request, policy *core.Cache, body []byte) {
	h, tag := w.Header(), etag(body)
	h["Etag"] = []string{tag}
	if policy != nil && policy.Public && h["Set-Cookie"] != nil { // from HTTP middleware around us
		policy = &core.Cache{MaxAge: policy.MaxAge, StaleWhileRevalidate: policy.StaleWhileRevalidate}
	}
	if matches(r.Header["If-None-Match"], tag) {
		h.Set("Cache-Control", CacheControl(policy))
		w.WriteHeader(http.StatusNotModified)
		return
	}
	write(w, http.StatusOK, JSON, CacheControl(policy), body)
}

func write(w http.ResponseWriter, status int, contentType, cacheControl string, body []byte) {
	h := w.Header()
	values := []string{contentType, cacheControl, "nosniff"} // one allocation for all
	h["Content-Type"] = values[0:1:1]
	h["Cache-Control"] = values[1:2:2]
	h["X-Content-Type-Options"] = values[2:3:3]
	if len(body) > 2000 { // net/http measures what fits its buffer by itself, for less than a header in the map costs
		h["Content-Length"] = []string{strconv.Itoa(len(body))}
	}
	w.WriteHeader(status)
	_, _ = w.Write(body) // fails only if the caller has gone
}

// CacheControl returns the header's value for a policy, which may be nil.
func CacheControl(policy *core.Cache) string {
	if policy == nil {
		return "private, no-cache"
	}
	text := append(make([]byte, 0, 80), "private"...)
	if policy.Public {
		text = append(text[:0], "public"...)
	}
	text = strconv.AppendInt(append(text, ", max-age="...), int64(policy.MaxAge/time.Second), 10)
	if policy.StaleWhileRevalidate > 0 {
		text = strconv.AppendInt(append(text, ", stale-while-revalidate="...), int64(policy.StaleWhileRevalidate/time.Second), 10)
	}
	return string(text)
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// etag joins two checksums that processors compute in hardware. It is the same on every
// instance, and only has to tell versions of one URL apart, so it need not be cryptographic.
func etag(body []byte) string {
	var sum [8]byte
	binary.BigEndian.PutUint32(sum[:], crc32.ChecksumIEEE(body))
	binary.BigEndian.PutUint32(sum[4:], crc32.Checksum(body, castagnoli))
	return string(append(hex.AppendEncode(append(make([]byte, 0, 18), '"'), sum[:]), '"'))
}

// matches compares weakly, since a proxy that compresses a reply weakens its tag.
func matches(ifNoneMatch []string, tag string) bool {
	for _, line := range ifNoneMatch {
		for listed := range strings.SplitSeq(line, ",") {
			if listed = strings.TrimPrefix(strings.TrimSpace(listed), "W/"); listed == tag || listed == "*" {
				return true
			}
		}
	}
	return false
}

// WriteFailure sends a failure in the native envelope. Every protocol's refused upgrade looks like this too.
func WriteFailure(w http.ResponseWriter, failure *engine.Failure) {
	AddRetryAfter(w.Header(), failure)
	Write(w, failure.Status, JSON, append(failure.AppendMembers([]byte(`{"ok":false,"error":{`)), "}}"...))
}
