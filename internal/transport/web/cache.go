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
)

// WriteCacheable sends the JSON reply to a successful GET or HEAD with an ETag and
// the policy, which may be nil. It sends 304 instead if the caller has that reply.
func WriteCacheable(w http.ResponseWriter, r *http.Request, policy *core.Cache, body []byte) {
	var sum checksum
	_, _ = sum.Write(body) // it takes anything
	cacheControl, unchanged := revalidate(w, r, policy, sum.etag())
	if !unchanged {
		write(w, http.StatusOK, JSON, cacheControl, body)
	}
}

// revalidate sets the ETag, and sends 304 if the caller has that reply. If not, the reply is left to be written.
func revalidate(
	w http.ResponseWriter, r *http.Request, policy *core.Cache, tag string,
) (cacheControl string, unchanged bool) {
	h := w.Header()
	h["Etag"] = []string{tag}
	cacheControl = applyPolicy(h, r, policy)
	unchanged = matches(r.Header["If-None-Match"], tag)
	if unchanged {
		h.Set("Cache-Control", cacheControl)
		w.WriteHeader(http.StatusNotModified)
	}
	return cacheControl, unchanged
}

// applyPolicy returns the Cache-Control of a reply with the headers h. It
// makes sure that a shared cache gets nothing that belongs to one caller.
func applyPolicy(h http.Header, r *http.Request, policy *core.Cache) string {
	if policy == nil || !policy.Public {
		return CacheControl(policy)
	}
	if h["Set-Cookie"] != nil { // from the call, or from HTTP middleware around us
		private := *policy
		private.Public = false
		return CacheControl(&private)
	}
	if first(h, "X-Request-Id") == first(r.Header, "X-Request-Id") {
		delete(h, "X-Request-Id")
	}
	return CacheControl(policy)
}

// CacheControl returns the header's value for a policy, which may be nil.
func CacheControl(policy *core.Cache) string {
	if policy == nil {
		return "private, no-cache"
	}
	text := make([]byte, 0, 80)
	if policy.Public {
		text = append(text, "public"...)
	} else {
		text = append(text, "private"...)
	}
	text = append(text, ", max-age="...)
	text = strconv.AppendInt(text, int64(policy.MaxAge/time.Second), 10)
	if policy.StaleWhileRevalidate > 0 {
		text = append(text, ", stale-while-revalidate="...)
		text = strconv.AppendInt(text, int64(policy.StaleWhileRevalidate/time.Second), 10)
	}
	return string(text)
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A checksum makes a body's ETag from two sums that processors compute in hardware. It is the same on
// every instance, and only has to tell versions of one URL apart, so it need not be cryptographic.
type checksum struct {
	ieee       uint32
	castagnoli uint32
}

func (c *checksum) Write(p []byte) (int, error) {
	c.ieee = crc32.Update(c.ieee, crc32.IEEETable, p)
	c.castagnoli = crc32.Update(c.castagnoli, castagnoli, p)
	return len(p), nil
}

func (c *checksum) etag() string {
	var sum [8]byte
	binary.BigEndian.PutUint32(sum[:], c.ieee)
	binary.BigEndian.PutUint32(sum[4:], c.castagnoli)

	tag := make([]byte, 0, 2*len(sum)+2)
	tag = append(tag, '"')
	tag = hex.AppendEncode(tag, sum[:])
	tag = append(tag, '"')
	return string(tag)
}

// matches reports whether a header such as If-None-Match lists the tag. It
// compares weakly, since a proxy that compresses a reply weakens its tag.
func matches(lines []string, tag string) bool {
	tag = strings.TrimPrefix(tag, "W/")
	for _, line := range lines {
		for item := range items(line) {
			if item == "*" || strings.TrimPrefix(item, "W/") == tag {
				return true
			}
		}
	}
	return false
}
