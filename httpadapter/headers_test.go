package httpadapter_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestETags(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	first := s.get("/?path=echo&input=1")
	tag := first.Header.Get("ETag")
	assert.Equal(t, "private, no-cache", first.Header.Get("Cache-Control"))
	for _, header := range []string{tag, "W/" + tag, `"other", ` + tag, "*"} {
		again := s.get("/?path=echo&input=1", "If-None-Match", header)
		assert.Equal(t, http.StatusNotModified, again.StatusCode, header)
		assert.Equal(t, tag, again.Header.Get("ETag"))
	}
	assert.Equal(t, http.StatusOK, s.get("/?path=echo&input=2", "If-None-Match", tag).StatusCode)
	assert.Equal(t, http.StatusNotFound, s.get(`/?path=users.get&input={"id":"0"}`, "If-None-Match", "*").StatusCode)
	assert.Equal(t, "no-store", s.post("/", `{"path":"users.get","type":"query","input":{"id":"1"}}`).Header.Get("Cache-Control"))
}

func TestAPersonalReplyIsNeverPublic(t *testing.T) {
	anyone := procedure.Extend(procedure.New(), middleware.Optional(middleware.Bearer(
		func(context.Context, string) (int, procedure.Identity, error) { return 0, procedure.Identity{}, nil })))
	rpc := httpadapter.New(router.Must(router.Tree{"p": procedure.Query(anyone.Plain(), func(ctx context.Context, cookie *bool) (int, error) {
		if cookie != nil {
			return 0, procedure.CallOf(ctx).SetCookie(&http.Cookie{Name: "a", Value: "1"})
		}
		return 0, nil
	}, procedure.WithCache(procedure.CachePolicy{Public: true, MaxAge: time.Minute, StaleWhileRevalidate: time.Hour}))}))
	s := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/outer" {
			w.Header().Set("Set-Cookie", "b=2")
		}
		rpc.ServeHTTP(w, r)
	}))

	const ages = ", max-age=60, stale-while-revalidate=3600"
	anonymous := s.get("/?path=p")
	assert.Equal(t, "public"+ages, anonymous.Header.Get("Cache-Control"))
	assert.Equal(t, "Authorization, Cookie", anonymous.Header.Get("Vary"))
	for _, r := range []reply{s.get("/?path=p", "Authorization", "Bearer x"), s.get("/?path=p&input=true"), s.get("/outer?path=p")} {
		assert.Equal(t, "private"+ages, r.Header.Get("Cache-Control"))
	}
}

func TestCORS(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t, router.WithOrigins("https://Other.example:443"))))
	preflight := func(origin string) http.Header {
		r := s.do(http.MethodOptions, "/", nil, "Origin", origin, "Access-Control-Request-Method", "POST", "Access-Control-Request-Headers", "x-a,x-b")
		assert.Equal(t, http.StatusNoContent, r.StatusCode)
		return r.Header
	}
	assert.Equal(t, "x-a,x-b", preflight("https://other.example").Get("Access-Control-Allow-Headers"))
	assert.Empty(t, preflight("https://app.example.evil").Get("Access-Control-Allow-Origin"))

	failed := s.get("/?path=account.me", "Origin", "https://app.example").Header
	assert.Equal(t, "https://app.example", failed.Get("Access-Control-Allow-Origin"))
	assert.Equal(t, "true", failed.Get("Access-Control-Allow-Credentials"))
	assert.Contains(t, failed.Get("Access-Control-Expose-Headers"), "Retry-After")
	assert.Equal(t, "Origin, Authorization, Cookie", failed.Get("Vary"))
	assert.Equal(t, "Origin", s.get("/?path=health").Header.Get("Vary"))
}

func TestRequestIDs(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	id := func(sent string) string { return s.get("/", "X-Request-ID", sent).Header.Get("X-Request-ID") }
	assert.Equal(t, "mine 1", id("mine 1"))
	for _, unfit := range []string{"", "é", strings.Repeat("x", 129)} {
		assert.Regexp(t, "^[0-9a-f]{24}$", id(unfit))
	}
	assert.NotEqual(t, id(""), id(""))
}

func TestClientAddress(t *testing.T) {
	xff, forwarded := router.WithTrustedProxies("X-Forwarded-For", "127.0.0.1", "10.0.0.0/8"), router.WithTrustedProxies("forwarded", "127.0.0.0/8")
	tests := []struct {
		name                string
		option              router.Option
		header, value, want string
	}{
		{"no proxies", nil, "X-Forwarded-For", "192.0.2.1", "127.0.0.1"},
		{"the peer is no proxy", router.WithTrustedProxies("X-Forwarded-For", "10.0.0.0/8", "unix"), "X-Forwarded-For", "192.0.2.1", "127.0.0.1"},
		{"from the right", xff, "X-Forwarded-For", "198.51.100.9, 192.0.2.1,10.1.1.1", "192.0.2.1"},
		{"only proxies", xff, "X-Forwarded-For", "10.2.2.2, 10.1.1.1", "10.2.2.2"},
		{"garbage stops the walk", xff, "X-Forwarded-For", "192.0.2.1, unknown, 10.1.1.1", "10.1.1.1"},
		{"mapped, with a port", xff, "X-Forwarded-For", "[::ffff:192.0.2.1]:80", "192.0.2.1"},
		{"the other header", xff, "Forwarded", "for=192.0.2.1", "127.0.0.1"},
		{"Forwarded", forwarded, "Forwarded", `for="forged, proto=https;For="[2001:db8::1]:4711"`, "2001:db8::1"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			s := serve(t, httpadapter.New(router.Must(router.Tree{"p": procedure.Query(procedure.New(), func(ctx context.Context, _ any) (string, error) {
				return procedure.CallOf(ctx).ClientAddr().String(), nil
			})}, tt.option)))
			assert.JSONEq(t, `"`+tt.want+`"`, string(s.get("/?path=p", tt.header, tt.value).Data))
		})
	}
}

func TestVaryOnlyGrows(t *testing.T) {
	varying := procedure.New().Guard(func(ctx context.Context) error {
		call := procedure.CallOf(ctx)
		call.SetIdentity(procedure.Identity{})
		return call.SetHeader("Vary", "Accept-Language")
	})
	s := serve(t, httpadapter.New(router.Must(router.Tree{"p": procedure.Query(varying, func(ctx context.Context, _ any) (int, error) {
		return 0, procedure.CallOf(ctx).SetHeader("Vary", "Authorization")
	})})))
	assert.Equal(t, "Accept-Language, Authorization, Cookie", s.get("/?path=p").Header.Get("Vary"))
}

func TestAWildcardOriginStandsForOneLabel(t *testing.T) {
	origins := router.WithOrigins("https://*.Preview.example", "http://*.localhost:3000")
	s := serve(t, httpadapter.New(testRouter(t, origins)))
	for origin, allowed := range map[string]bool{
		"https://pr-12.preview.example":      true,
		"http://acme.localhost:3000":         true,
		"https://preview.example":            false,
		"https://a.b.preview.example":        false,
		"https://.preview.example":           false,
		"https://*.preview.example":          false,
		"https://a.mypreview.example":        false,
		"https://a.preview.example.evil":     false,
		"https://a.preview.example:8443":     false,
		"http://a.preview.example":           false,
		"https://evil/a.preview.example":     false,
		"https://evil.com@a.preview.example": false,
	} {
		got := s.get("/?path=health", "Origin", origin).Header.Get("Access-Control-Allow-Origin")
		assert.Equal(t, allowed, got == origin, origin)
	}
}

func TestARepeatedContentTypeIsThatType(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	for contentType, status := range map[string]int{
		"application/json, application/json":                http.StatusOK,
		"application/json; charset=utf-8, Application/JSON": http.StatusOK,
		"application/json, text/plain":                      http.StatusUnsupportedMediaType, // needs no preflight
		"text/plain, application/json":                      http.StatusUnsupportedMediaType,
	} {
		assert.Equal(t, status, s.post("/", query("health", "null"), "Content-Type", contentType).StatusCode, contentType)
	}
}

func TestA401HasAChallenge(t *testing.T) {
	anonymous := serve(t, httpadapter.New(testRouter(t))).get("/?path=account.me")
	assert.Contains(t, anonymous.Header.Get("WWW-Authenticate"), "Bearer")

	refuse := func(ctx context.Context, challenge string) (bool, error) {
		if challenge != "" {
			assert.NoError(t, procedure.CallOf(ctx).SetHeader("WWW-Authenticate", challenge))
		}
		return false, procedure.Errorf(procedure.Unauthorized, "Sign in")
	}
	s := serve(t, httpadapter.New(newRouter(router.Tree{"p": procedure.Query(procedure.New(), refuse)})))
	assert.Equal(t, []string{"Bearer"}, s.get(`/?path=p&input=""`).Header.Values("WWW-Authenticate"))
	assert.Equal(t, []string{"Basic"}, s.get(`/?path=p&input="Basic"`).Header.Values("WWW-Authenticate"))
}

func TestAPublicReplyDropsTheCallersRequestID(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	public := s.get(`/?path=users.get&input={"id":"1"}`, "X-Request-ID", "mine").Header
	assert.Contains(t, public.Get("Cache-Control"), "public")
	assert.Empty(t, public.Get("X-Request-ID"))
	assert.Equal(t, "mine", s.get("/?path=health", "X-Request-ID", "mine").Header.Get("X-Request-ID"))
}
