package web

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// RequireType refuses a request of another content type.
func RequireType(r *http.Request, want string) *engine.Failure {
	if got := MediaType(r); got != want {
		return engine.Fail(procedure.UnsupportedMediaType,
			"Send the header Content-Type: %s, not %s", want, engine.Quote(got))
	}
	return nil
}

// WrongMethod sets the Allow header, and returns the 405 for r's method.
func WrongMethod(w http.ResponseWriter, r *http.Request, allow string) *engine.Failure {
	w.Header().Set("Allow", allow)
	failure := engine.Fail(procedure.MethodNotAllowed,
		"The method %s is not allowed; use %s", engine.Quote(r.Method), allow)
	failure.Status = http.StatusMethodNotAllowed
	return failure
}

// ReadBody reads r's body into buf, within the message limit.
func ReadBody(e *engine.Engine, r *http.Request, buf *pool.Buffer) *engine.Failure {
	if failure := requireUncompressed(r); failure != nil {
		return failure
	}
	err := pool.ErrTooLarge
	if r.ContentLength <= e.MaxMessage {
		err = buf.ReadAll(r.Body, e.MaxMessage)
	}
	if outer, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return TooLarge(outer.Limit)
	}
	switch {
	case errors.Is(err, pool.ErrTooLarge):
		return TooLarge(e.MaxMessage)
	case err != nil:
		return engine.Fail(procedure.ParseError, "The request body was cut short")
	}
	return nil
}

func requireUncompressed(r *http.Request) *engine.Failure {
	encoding := first(r.Header, "Content-Encoding")
	if encoding == "" || strings.EqualFold(encoding, "identity") {
		return nil
	}
	return engine.Fail(procedure.UnsupportedMediaType,
		"Content-Encoding %s is not supported; send the body uncompressed", engine.Quote(encoding))
}

// ReadJSON is [ReadBody] for a body that must be application/json. It returns the text, which lies in buf.
func ReadJSON(e *engine.Engine, r *http.Request, buf *pool.Buffer) ([]byte, *engine.Failure) {
	if failure := RequireType(r, "application/json"); failure != nil {
		return nil, failure
	}
	if failure := ReadBody(e, r, buf); failure != nil {
		return nil, failure
	}
	return cleanText(buf.B)
}

func cleanText(data []byte) ([]byte, *engine.Failure) {
	text, err := schema.CleanText(data)
	if err != nil {
		return nil, engine.Malformed(err)
	}
	return text, nil
}

// TooLarge returns the failure for a message over the limit.
func TooLarge(limit int64) *engine.Failure {
	size := fmt.Sprintf("%d bytes", limit)
	if limit%(1<<20) == 0 {
		size = fmt.Sprintf("%d MiB (%s)", limit>>20, size)
	}
	return engine.Fail(procedure.PayloadTooLarge, "The message is over the limit of %s", size)
}

// Param appends the first query parameter of that name to dst, and reports whether there is one.
//
// It takes what people type, which URL.Query would drop: a ';' or a stray '%' stands for itself.
func Param(dst []byte, rawQuery, name string) ([]byte, bool) {
	for pair := range strings.SplitSeq(rawQuery, "&") {
		key, value, _ := strings.Cut(pair, "=")
		if key == name {
			return appendUnescaped(dst, value), true
		}
	}
	return dst, false
}

func appendUnescaped(dst []byte, value string) []byte {
	for i := 0; i < len(value); i++ {
		c := value[i]
		switch {
		case c == '+':
			c = ' '
		case c == '%' && i+2 < len(value):
			var decoded [1]byte
			if _, err := hex.Decode(decoded[:], []byte{value[i+1], value[i+2]}); err == nil {
				c = decoded[0]
				i += 2
			}
		}
		dst = append(dst, c)
	}
	return dst
}

// RefuseFieldParams fails if a query parameter names a field of p's input. Call it for a request
// that has no input: its sender most likely meant those as the input, and must hear that they are not.
func RefuseFieldParams(r *http.Request, p *engine.Procedure, except string) *engine.Failure {
	for pair := range strings.SplitSeq(r.URL.RawQuery, "&") {
		key, _, _ := strings.Cut(pair, "=")
		name := string(appendUnescaped(nil, key))
		if name == except || name == "input" || !hasField(p.In, name) {
			continue
		}
		form := "input={" + strconv.Quote(name) + ":…}"
		if r.Method == http.MethodPost {
			form = "the body {" + strconv.Quote(name) + ":…}"
		}
		return engine.Fail(procedure.BadRequest,
			"The parameter %s is not read; send the input as JSON, as in %s", strconv.Quote(name), form)
	}
	return nil
}

// hasField reports whether t is an object with a field of that name.
func hasField(t *schema.Type, name string) bool {
	for t.Kind == schema.Pointer || t.Kind == schema.Optional {
		t = t.Elem
	}
	return slices.ContainsFunc(t.Fields, func(f *schema.Field) bool { return f.Name == name })
}

// JSONParam reads a query parameter that holds JSON into buf, within
// the message limit. It returns the text, which may be empty.
func JSONParam(e *engine.Engine, r *http.Request, name string, buf *pool.Buffer) ([]byte, *engine.Failure) {
	start := len(buf.B)
	buf.B, _ = Param(buf.B, r.URL.RawQuery, name)
	text := buf.B[start:]
	if int64(len(text)) > e.MaxMessage {
		return nil, TooLarge(e.MaxMessage)
	}
	return cleanText(text)
}
