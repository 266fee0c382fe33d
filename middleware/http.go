package middleware

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"sync"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// HTTP runs net/http middleware that checks a request or adds to its context, for each call on any
// transport. Middleware around the mux can't do that for a socket or a batch, which is one request for many calls.
//
// The middleware gets a request with the call's headers, host, URL, path values and client address, and no body.
// It is a POST for a mutation, and otherwise a GET. The rest of the call runs inside the handler that it is passed to,
// with that request's context. Response headers that the middleware sets are sent where they can be; its body never is.
//
// If it doesn't pass the request on, the call fails by the status written: 401 is UNAUTHORIZED,
// 429 is RATE_LIMITED, and so on. A status below 400, as of a redirect to a sign-in page, is FORBIDDEN.
//
// wrap is called once, so all procedures built on one HTTP value share whatever state it keeps.
func HTTP(wrap func(http.Handler) http.Handler) procedure.Middleware {
	var handler http.Handler
	if wrap != nil {
		handler = wrap(http.HandlerFunc(passOn))
	}
	return func(next procedure.Handler) procedure.Handler {
		if handler == nil {
			panic("middleware.HTTP needs middleware that returns a handler")
		}
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			x := &exchange{call: call, next: next, response: newResponse(call)}
			defer x.close() // also if the middleware panics
			handler.ServeHTTP(x.response, requestOf(context.WithValue(ctx, exchangeKey{}, x), call))
			return x.outcome()
		}
	}
}

// An exchange is one call's way through net/http middleware.
//
// The middleware may pass the request on from another goroutine, as http.TimeoutHandler does. mu is held while
// the rest of the call runs. So the step waits for that, and never reports a mutation as failed that then succeeds.
type exchange struct {
	call     *procedure.Call
	next     procedure.Handler
	response *response

	mu     sync.Mutex
	closed bool // the middleware has returned, so it is too late to pass the request on
	passed bool
	result any
	err    error
}

type exchangeKey struct{}

// passedHTTP reports whether ctx comes from an [HTTP] step of this call, and not of one around it.
func passedHTTP(ctx context.Context, call *procedure.Call) bool {
	x, ok := ctx.Value(exchangeKey{}).(*exchange)
	return ok && x.call == call
}

var errNoReturn = errors.New("the call ended the goroutine on which HTTP middleware ran it")

// passOn is the handler that the middleware wraps. It runs the rest of the call.
func passOn(w http.ResponseWriter, r *http.Request) {
	x, ok := r.Context().Value(exchangeKey{}).(*exchange)
	if !ok {
		panic("middleware.HTTP: the middleware passed on a context that doesn't derive from its request's")
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.closed {
		return
	}
	x.response.forward(w.Header()) // now, since a stream sends its headers before next returns
	x.passed = true
	x.err = errNoReturn
	x.result, x.err = x.next(r.Context(), x.call)
	w.WriteHeader(statusOf(x.err)) // for middleware that logs it, or saves a session as it is written
}

func (x *exchange) close() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.closed = true
}

// outcome returns what the step does, once the middleware has returned.
func (x *exchange) outcome() (any, error) {
	x.close()
	x.response.forward(x.response.header)
	if !x.passed {
		return nil, x.response.refusal()
	}
	return x.result, x.err
}

func statusOf(err error) int {
	if err == nil {
		return http.StatusOK
	}
	if coded, ok := errors.AsType[*procedure.Error](err); ok {
		return engine.StatusOf(coded)
	}
	return http.StatusInternalServerError
}

// requestOf returns a request that stands for the call. The middleware may change it.
func requestOf(ctx context.Context, call *procedure.Call) *http.Request {
	source := engine.RequestOf(call)
	var request http.Request
	if source.Routed != nil {
		request = *source.Routed // its path values can be copied no other way
	}
	request.Method = http.MethodGet
	if call.Kind() == procedure.KindMutation {
		request.Method = http.MethodPost
	}
	request.Proto = "HTTP/1.1"
	request.ProtoMajor = 1
	request.ProtoMinor = 1
	request.Host = source.Host
	request.TLS = source.TLS
	request.URL = cmp.Or(source.URL, &url.URL{Path: "/"})
	request.RequestURI = request.URL.RequestURI()
	request.Header = call.Header()
	if request.Header == nil {
		request.Header = http.Header{}
	}
	request.RemoteAddr = ""
	if addr := call.ClientAddr(); addr.IsValid() {
		request.RemoteAddr = netip.AddrPortFrom(addr, 0).String()
	}
	request.Body = http.NoBody
	request.ContentLength = 0
	request.TransferEncoding = nil
	request.Trailer = nil
	return request.Clone(ctx)
}
