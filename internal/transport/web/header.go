package web

import (
	"iter"
	"net/http"
	"strings"
)

// first is Header.Get for a name that is already canonical.
func first(h http.Header, name string) string {
	if values := h[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// items yields the trimmed items of a comma-separated header line. A comma between quotes separates nothing.
func items(line string) iter.Seq[string] {
	return func(yield func(string) bool) {
		start := 0
		quoted := false
		for i := range len(line) {
			switch {
			case line[i] == '"':
				quoted = !quoted
			case line[i] == ',' && !quoted:
				if !yield(strings.TrimSpace(line[start:i])) {
					return
				}
				start = i + 1
			}
		}
		yield(strings.TrimSpace(line[start:]))
	}
}

// Lists reports whether a comma-separated header, such as Accept or Connection, has that item.
// Letter case and parameters don't count.
func Lists(h http.Header, name, want string) bool {
	for _, line := range h.Values(name) {
		for item := range items(line) {
			if strings.EqualFold(withoutParameters(item), want) {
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

// MediaType returns r's content type in lower case, without parameters.
//
// fetch joins the values when both a client and its user set the header, so one type that
// is repeated counts as that type. Of a mix it returns the first two, which match no type.
func MediaType(r *http.Request) string {
	line := first(r.Header, "Content-Type")
	if line == JSON {
		return JSON
	}
	line = strings.ToLower(line)
	if !strings.Contains(line, ",") {
		return withoutParameters(line)
	}
	var types []string
	for item := range items(line) {
		mediaType := withoutParameters(item)
		if len(types) == 0 || len(types) == 1 && mediaType != types[0] {
			types = append(types, mediaType)
		}
	}
	return strings.Join(types, ", ")
}

// IsUpgrade reports whether r asks for a WebSocket.
func IsUpgrade(r *http.Request) bool {
	return r.Header["Upgrade"] != nil && r.Method == http.MethodGet && Lists(r.Header, "Upgrade", "websocket")
}
