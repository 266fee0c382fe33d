package middleware_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// through returns a builder whose one step is net/http middleware.
func through(serve func(w http.ResponseWriter, r *http.Request, next http.Handler)) procedure.Builder[context.Context] {
	return procedure.New().Use(middleware.HTTP(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { serve(w, r, next) })
	}))
}

type nameKey struct{}

func nameInContext(ctx context.Context) (string, procedure.Identity, error) {
	name, ok := ctx.Value(nameKey{}).(string)
	if !ok {
		return "", procedure.Identity{}, procedure.Errorf(procedure.Unauthorized, "Sign in")
	}
	return name, procedure.Identity{Subject: name}, nil
}

// signsIn takes any bearer token but "wrong" for a name. It refuses nobody.
var signsIn = through(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
	name, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if ok && name != "wrong" {
		r = r.WithContext(context.WithValue(r.Context(), nameKey{}, name))
	}
	next.ServeHTTP(w, r)
})

func TestHTTPMiddlewareGetsARequestForEachCall(t *testing.T) {
	var methods []string
	inspect := through(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		methods = append(methods, r.Method)
		content, err := io.ReadAll(r.Body)
		assert.NoError(t, err)
		assert.Empty(t, content)
		assert.Equal(t, "[2001:db8::1]:0", r.RemoteAddr)
		assert.Equal(t, "acme", r.Header.Get("X-Tenant"))
		r.Header.Set("X-Tenant", "changed")
		next.ServeHTTP(w, r)
	})
	tenant := func(ctx context.Context, _ string) (string, error) {
		return procedure.CallOf(ctx).Header().Get("X-Tenant"), nil
	}
	stream := func(_ context.Context, in string, out *procedure.Stream[string]) error { return out.Send(in) }
	app := router.Must(router.Tree{
		"query":        procedure.Query(inspect, tenant),
		"mutation":     procedure.Mutation(inspect, tenant),
		"subscription": procedure.Subscription(inspect, stream),
		"streaming":    procedure.StreamingMutation(inspect, stream),
	}, quiet)

	caller := []router.CallOption{
		router.WithHeader("X-Tenant", "acme"),
		router.WithClientAddr(netip.MustParseAddr("2001:db8::1")),
	}
	for _, path := range []string{"query", "mutation"} {
		got, err := router.Call[string](t.Context(), app, path, "input", caller...)
		require.NoError(t, err)
		assert.Equal(t, "acme", got, "other calls may share the headers, so the middleware gets a copy")
	}
	for _, path := range []string{"subscription", "streaming"} {
		for _, err := range router.Subscribe[string](t.Context(), app, path, "input", caller...) {
			require.NoError(t, err)
		}
	}
	assert.Equal(t, []string{"GET", "POST", "GET", "POST"}, methods)
}

func TestACallThatHTTPMiddlewareAnswersFailsByItsStatus(t *testing.T) {
	tests := []struct {
		written, status int
		code            procedure.Code
	}{
		{0, 403, procedure.Forbidden},
		{200, 403, procedure.Forbidden},
		{302, 403, procedure.Forbidden},
		{400, 400, procedure.BadRequest},
		{401, 401, procedure.Unauthorized},
		{402, 402, procedure.BadRequest},
		{404, 404, procedure.NotFound},
		{429, 429, procedure.RateLimited},
		{500, 500, procedure.InternalError},
		{503, 503, procedure.Unavailable},
		{504, 504, procedure.Timeout},
	}
	for _, tt := range tests {
		refuses := through(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			if tt.written != 0 {
				http.Error(w, "hunter2", tt.written)
			}
		})
		_, err := router.Call[string](t.Context(), router.Must(router.Tree{"p": subject(refuses)}, quiet), "p", nil)
		failure, _ := errors.AsType[*procedure.Error](err)
		require.NotNil(t, failure, "%d", tt.written)
		assert.Equal(t, tt.code, failure.Code, "%d", tt.written)
		assert.Equal(t, tt.status, failure.Status, "%d", tt.written)
		assert.NotContains(t, failure.Message, "hunter2")
	}
}

// savesSession sets a cookie as the status is written, as session libraries do.
type savesSession struct{ http.ResponseWriter }

func (s savesSession) WriteHeader(status int) {
	http.SetCookie(s, &http.Cookie{Name: "saved", Value: http.StatusText(status)})
	s.ResponseWriter.WriteHeader(status)
}

func TestHTTPMiddlewaresHeadersAreSent(t *testing.T) {
	limited := through(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		w.Header().Set("X-Remaining", "4")
		w.Header().Set("Access-Control-Allow-Origin", "*")
		http.SetCookie(w, &http.Cookie{Name: "seen", Value: "1"})
		if r.Header.Get("X-Refuse") == "" {
			next.ServeHTTP(savesSession{ResponseWriter: w}, r)
			return
		}
		w.Header().Set("Retry-After", "7")
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	app := router.Must(router.Tree{"p": subject(limited)}, quiet)

	header := http.Header{}
	_, err := router.Call[string](t.Context(), app, "p", nil, router.WithResponseHeader(header))
	require.NoError(t, err)
	assert.Equal(t, http.Header{"X-Remaining": {"4"}, "Set-Cookie": {"seen=1", "saved=OK"}}, header)

	header = http.Header{}
	_, err = router.Call[string](
		t.Context(),
		app,
		"p",
		nil,
		router.WithResponseHeader(header),
		router.WithHeader("X-Refuse", "1"),
	)
	failure, _ := errors.AsType[*procedure.Error](err)
	require.NotNil(t, failure)
	assert.Equal(t, 7*time.Second, failure.RetryAfter)
	assert.Equal(t, http.Header{"X-Remaining": {"4"}, "Set-Cookie": {"seen=1"}}, header)
}

func TestHTTPMiddlewareMayRunTheCallOnAnotherGoroutine(t *testing.T) {
	began := make(chan struct{})
	gaveUp := make(chan struct{})
	impatient := through(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		go next.ServeHTTP(httptest.NewRecorder(), r)
		<-began
		w.WriteHeader(http.StatusServiceUnavailable) // as http.TimeoutHandler does
		close(gaveUp)
	})
	app := router.Must(router.Tree{"p": procedure.Mutation(impatient, func(context.Context, any) (string, error) {
		close(began)
		<-gaveUp
		return "done", nil
	})}, quiet)
	assert.Equal(t, "done", outcome(t, app, "p"), "a finished mutation is never reported as failed")
}

func TestARequestPassedOnTooLateRunsNothing(t *testing.T) {
	var passOn func()
	late := through(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		passOn = func() { next.ServeHTTP(w, r) }
		w.WriteHeader(http.StatusServiceUnavailable)
	})
	ran := false
	app := router.Must(router.Tree{"p": procedure.Mutation(late, func(context.Context, any) (string, error) {
		ran = true
		return "done", nil
	})}, quiet)
	assert.Equal(t, "UNAVAILABLE", outcome(t, app, "p"))
	passOn()
	assert.False(t, ran)
}

func TestMistakesWithHTTPMiddleware(t *testing.T) {
	_, err := router.New(router.Tree{"p": subject(procedure.New().Use(middleware.HTTP(nil)))})
	assert.ErrorContains(t, err, "p: middleware.HTTP needs middleware")

	forgets := through(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(w, r.WithContext(context.Background()))
	})
	_, err = router.Call[string](t.Context(), router.Must(router.Tree{"p": subject(forgets)}, quiet), "p", nil)
	assert.ErrorContains(t, err, "doesn't derive from its request's")
}

func TestFromContext(t *testing.T) {
	auth := middleware.FromContext(nameInContext)
	app := router.Must(router.Tree{
		"required": subject(procedure.Extend(signsIn, auth).Plain()),
		"optional": subject(procedure.Extend(signsIn, middleware.Optional(auth)).Plain()),
	}, quiet)
	assert.Equal(t, "ada", outcome(t, app, "required", bearer("ada")))
	assert.Equal(t, "UNAUTHORIZED", outcome(t, app, "required"))
	assert.Equal(t, "ada", outcome(t, app, "optional", bearer("ada")))
	assert.Equal(t, "anonymous", outcome(t, app, "optional"))
	assert.Equal(t, "UNAUTHORIZED", outcome(t, app, "optional", bearer("wrong")))
}

func TestANestedCallWithAnotherTokenNeverRunsAsTheOuterUser(t *testing.T) {
	var app *router.Router
	auth := middleware.FromContext(nameInContext)
	outer := func(ctx context.Context, _ any) (string, error) {
		same, _ := router.Call[string](ctx, app, "trusting", nil)
		checked, _ := router.Call[string](ctx, app, "checking", nil, bearer("bob"))
		_, err := router.Call[string](ctx, app, "trusting", nil, bearer("bob"))
		assert.ErrorContains(t, err, "UNAUTHORIZED: This call brings an authorization of its own")
		return same + " " + checked, nil
	}
	app = router.Must(router.Tree{
		"outer":    procedure.Query(signsIn, outer),
		"trusting": subject(withAuth(auth)),
		"checking": subject(procedure.Extend(signsIn, auth).Plain()),
	}, quiet)
	assert.Equal(t, "ada bob", outcome(t, app, "outer", bearer("ada")))
}
