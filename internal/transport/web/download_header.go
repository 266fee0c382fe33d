package web

import (
	"cmp"
	"fmt"
	"mime"
	"net/http"
	"path"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/treerpc/treerpc/procedure"
)

// describeFile sets the headers that say what a file is, and what a browser may do with it.
func describeFile(h http.Header, file procedure.File) {
	contentType := cmp.Or(file.ContentType, mime.TypeByExtension(path.Ext(file.Name)))
	// The type may be an uploader's. Of a list, a browser would take the last, so only a single one will do.
	mediaType, _, err := mime.ParseMediaType(contentType)
	if err != nil || !strings.Contains(mediaType, "/") || strings.ContainsFunc(contentType, unicode.IsControl) {
		contentType = "application/octet-stream"
		mediaType = contentType
	}
	h.Set("Content-Type", contentType)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Content-Disposition", disposition(file))
	if !file.Inline || !hasOwnViewer(mediaType) {
		h.Add("Content-Security-Policy", "sandbox") // no scripts, and an origin of its own
	}
	if h["Access-Control-Expose-Headers"] != nil {
		h.Add("Access-Control-Expose-Headers", "Content-Disposition, Content-Range, Accept-Ranges")
	}
}

// hasOwnViewer reports whether browsers show the type in a viewer that is no page, and that a sandbox may break.
func hasOwnViewer(mediaType string) bool {
	media := strings.HasPrefix(mediaType, "audio/") || strings.HasPrefix(mediaType, "video/")
	return mediaType == "application/pdf" || media && !strings.Contains(mediaType, "xml")
}

// disposition has the name twice: in plain ASCII for simple clients, and exactly, as RFC 8187 writes it.
func disposition(file procedure.File) string {
	kind := "attachment"
	if file.Inline {
		kind = "inline"
	}
	if file.Name == "" {
		return kind
	}
	plain := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || strings.ContainsRune(`"\%;`, r) {
			return '_'
		}
		return r
	}, file.Name)
	exact := percentEncode(file.Name, func(c byte) bool {
		alphanumeric := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
		return alphanumeric || strings.IndexByte("-._~", c) >= 0
	})
	return kind + `; filename="` + plain + `"; filename*=UTF-8''` + exact
}

func percentEncode(text string, keep func(c byte) bool) string {
	encoded := make([]byte, 0, len(text))
	for _, c := range []byte(text) {
		if keep(c) {
			encoded = append(encoded, c)
		} else {
			encoded = fmt.Appendf(encoded, "%%%02X", c)
		}
	}
	return string(encoded)
}

var wellFormedTag = regexp.MustCompile(`^(W/)?"[!#-~]*"$`)

// entityTag returns a File's ETag as a header. It may be one already, as from an object store.
func entityTag(version string) string {
	if version == "" || wellFormedTag.MatchString(version) {
		return version
	}
	return `"` + percentEncode(version, func(c byte) bool { return '!' <= c && c <= '~' && c != '"' && c != '%' }) + `"`
}

// A span is a stretch of a file.
type span struct {
	start  int64
	length int64
}

func (s span) contentRange(total int64) string {
	return fmt.Sprintf("bytes %d-%d/%d", s.start, s.start+s.length-1, total)
}

var oneRange = regexp.MustCompile(`^(?i:bytes)=\s*([0-9]*)-([0-9]*)$`)

// requestedSpan returns the part of a file that r asks for. It reports false if the whole is to be sent:
// r has no Range, a malformed one or several, or it has the rest of another version.
func requestedSpan(r *http.Request, tag string, total int64) (wanted span, partial bool, err error) {
	bounds := oneRange.FindStringSubmatch(first(r.Header, "Range"))
	if bounds == nil || bounds[1]+bounds[2] == "" || r.Method != http.MethodGet {
		return span{}, false, nil
	}
	// Only a strong tag promises the same bytes.
	if have := first(r.Header, "If-Range"); have != "" && (have != tag || strings.HasPrefix(tag, "W/")) {
		return span{}, false, nil
	}

	// A number that overflows is read as the largest, which is past the end as well.
	start, _ := strconv.ParseInt(bounds[1], 10, 64)
	last, _ := strconv.ParseInt(bounds[2], 10, 64)
	switch {
	case bounds[1] == "": // the last so many bytes
		start = max(total-last, 0)
		last = total - 1
	case bounds[2] == "":
		last = total - 1
	case last < start:
		return span{}, false, nil
	}
	if start >= total {
		return span{}, false, &procedure.Error{
			Code:    procedure.BadRequest,
			Message: fmt.Sprintf("The range lies outside the file, which has %d bytes", total),
			Status:  http.StatusRequestedRangeNotSatisfiable,
		}
	}
	return span{start: start, length: min(last, total-1) - start + 1}, true, nil
}
