package middleware

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/procedure"
)

// maxKeptBody is how much of a refusal's body is kept for the log.
const maxKeptBody = 512

// A response is the http.ResponseWriter of an [HTTP] step.
type response struct {
	call      *procedure.Call
	header    http.Header
	forwarded http.Header // the values that the call has been given
	status    int         // 0 until one is written
	body      []byte
}

func newResponse(call *procedure.Call) *response {
	return &response{call: call, header: http.Header{}, forwarded: http.Header{}}
}

func (r *response) Header() http.Header { return r.header }

func (r *response) WriteHeader(status int) {
	if r.status == 0 && status >= http.StatusOK {
		r.status = status
	}
}

func (r *response) Write(p []byte) (int, error) {
	r.WriteHeader(http.StatusOK)
	room := maxKeptBody - len(r.body)
	r.body = append(r.body, p[:min(len(p), room)]...)
	return len(p), nil
}

// forward sets the headers on the call that it doesn't have yet. Errors are dropped, since
// the middleware can't know that it is on a socket, or which headers the transport owns.
func (r *response) forward(header http.Header) {
	for name, values := range header {
		name = http.CanonicalHeaderKey(name)
		earlier := r.forwarded[name]
		if !isForwarded(name) || slices.Equal(values, earlier) {
			continue
		}
		r.forwarded[name] = slices.Clone(values)
		if name != "Set-Cookie" {
			_ = r.call.SetHeader(name, strings.Join(values, ", "))
			continue
		}
		for _, cookie := range values {
			if !slices.Contains(earlier, cookie) {
				_ = opaque.Open(r.call).SetHeader(name, cookie)
			}
		}
	}
}

// isForwarded is false for headers that describe a reply which is never sent, and for CORS, which is the router's.
func isForwarded(name string) bool {
	return name != "Location" && name != "Retry-After" && !strings.HasPrefix(name, "Access-Control-")
}

var refusalCodes = map[int]procedure.Code{
	http.StatusUnauthorized:          procedure.Unauthorized,
	http.StatusForbidden:             procedure.Forbidden,
	http.StatusNotFound:              procedure.NotFound,
	http.StatusMethodNotAllowed:      procedure.MethodNotAllowed,
	http.StatusConflict:              procedure.Conflict,
	http.StatusPreconditionFailed:    procedure.PreconditionFailed,
	http.StatusRequestEntityTooLarge: procedure.PayloadTooLarge,
	http.StatusUnsupportedMediaType:  procedure.UnsupportedMediaType,
	http.StatusTooManyRequests:       procedure.RateLimited,
	http.StatusNotImplemented:        procedure.NotImplemented,
	http.StatusBadGateway:            procedure.Unavailable,
	http.StatusServiceUnavailable:    procedure.Unavailable,
	http.StatusGatewayTimeout:        procedure.Timeout,
}

// refusal returns the error of a call that the middleware answered by itself. The body is only logged.
func (r *response) refusal() error {
	status := cmp.Or(r.status, http.StatusOK)
	cause := fmt.Errorf("HTTP middleware answered %d %q", status, strings.TrimSpace(string(r.body)))
	if status < http.StatusBadRequest {
		status = http.StatusForbidden
	}
	code, known := refusalCodes[status]
	if !known && status >= http.StatusInternalServerError {
		return cause
	}
	return &procedure.Error{
		Code:       cmp.Or(code, procedure.BadRequest),
		Message:    cmp.Or(http.StatusText(status), "The call was refused"),
		Status:     status,
		RetryAfter: retryAfter(r.header.Get("Retry-After")),
		Cause:      cause,
	}
}

// retryAfter reads that header, which holds seconds or a date. It returns 0 for anything else.
func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseInt(value, 10, 64); err == nil {
		return time.Duration(min(max(seconds, 0), math.MaxInt32)) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return max(time.Until(date), 0)
	}
	return 0
}
