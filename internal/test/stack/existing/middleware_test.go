package existing_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/go-chi/httprate"
	"github.com/gorilla/sessions"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func whoami(ctx context.Context, _ procedure.None) (string, error) {
	if identity, ok := procedure.CallOf(ctx).Identity(); ok {
		return identity.Subject, nil
	}
	return "anonymous", nil
}

func watchWhoami(ctx context.Context, in procedure.None, out *procedure.Stream[string]) error {
	subject, err := whoami(ctx, in)
	return errors.Join(err, out.Send(subject))
}

func behind(steps procedure.Builder[context.Context]) *router.Router {
	return router.Must(router.Tree{
		"whoami": procedure.Query(steps, whoami),
		"watch":  procedure.Subscription(steps, watchWhoami),
	}, router.WithSlog(discard))
}

var volexMethods = map[uint64]string{1: "whoami"}

// A transport serves a router and connects to it with some headers. It returns a function that makes one call.
type transport func(t *testing.T, app *router.Router, header http.Header) (call func() string)

var transports = map[string]transport{
	"HTTP": func(t *testing.T, app *router.Router, header http.Header) func() string {
		url := serve(t, app, httpadapter.New(app))
		return func() string {
			got, _ := get(t, url+"?path=whoami", header)
			return got
		}
	},
	"native WebSocket": func(t *testing.T, app *router.Router, header http.Header) func() string {
		s := dial(t, serve(t, app, httpadapter.New(app)), header)
		return func() string { return s.subscribe("watch", nil) }
	},
	"tRPC WebSocket": func(t *testing.T, app *router.Router, header http.Header) func() string {
		s := dial(t, serve(t, app, trpc.New(app)), header)
		return func() string { return s.queryTRPC("whoami") }
	},
	"Volex WebSocket": func(t *testing.T, app *router.Router, header http.Header) func() string {
		url := "ws" + strings.TrimPrefix(serve(t, app, volex.Must(app, volexMethods)), "http")
		return callVolex(
			t,
			url,
			volexclient.WithConnHeaders(func(context.Context) (http.Header, error) { return header, nil }),
		)
	},
	"Volex TCP": func(t *testing.T, app *router.Router, header http.Header) func() string {
		server := volex.Must(
			app,
			volexMethods,
			volex.WithConnHeaders(func(net.Conn) (http.Header, error) { return header, nil }),
		)
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		go func() { _ = server.Serve(listener) }() // until the listener is closed
		t.Cleanup(func() { _ = listener.Close() })
		return callVolex(t, "tcp://"+listener.Addr().String())
	},
}

func callVolex(t *testing.T, address string, opts ...volexclient.Option) func() string {
	conn, err := volexclient.New(address, opts...)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return func() string {
		result, err := volexclient.Call[string](t.Context(), conn, 1, procedure.None{})
		if failure, ok := errors.AsType[*volexclient.Error](err); ok {
			return string(failure.Code)
		}
		require.NoError(t, err)
		return result
	}
}

func onEachTransport(t *testing.T, test func(*testing.T, transport)) {
	for name, connect := range transports {
		t.Run(name, func(t *testing.T) { test(t, connect) })
	}
}

func jwtSteps() procedure.Builder[context.Context] {
	return procedure.Extend(procedure.New().Use(middleware.HTTP(requireJWT)), middleware.FromContext(currentUser)).Plain()
}

func TestAJWTCheckerRunsOnEachTransport(t *testing.T) {
	onEachTransport(t, func(t *testing.T, connect transport) {
		as := func(authorization string) string {
			return connect(t, behind(jwtSteps()), http.Header{"Authorization": {authorization}})()
		}
		assert.Equal(t, "ada", as(bearer(t, "ada", time.Hour)))
		assert.Equal(t, "UNAUTHORIZED", as(bearer(t, "ada", -time.Hour)))
		assert.Equal(t, "UNAUTHORIZED", as("Bearer forged"))
	})
}

func TestTheCheckersChallengeReachesTheCaller(t *testing.T) {
	app := behind(jwtSteps())
	_, header := get(t, serve(t, app, httpadapter.New(app))+"?path=whoami", nil)
	assert.Equal(t, []string{`Bearer realm="shop"`}, header.Values("WWW-Authenticate"))
}

func TestASubscribesOwnTokenNeverRunsAsTheUpgradesUser(t *testing.T) {
	ada := http.Header{"Authorization": {bearer(t, "ada", time.Hour)}}
	bob := map[string]any{"authorization": bearer(t, "bob", time.Hour)}

	trusting := behind(procedure.Extend(procedure.New(), middleware.FromContext(currentUser)).Plain())
	s := dial(t, serve(t, trusting, requireJWT(httpadapter.New(trusting))), ada)
	assert.Equal(t, "ada", s.subscribe("watch", nil))
	assert.Equal(t, "UNAUTHORIZED", s.subscribe("watch", bob))

	checking := behind(jwtSteps())
	s = dial(t, serve(t, checking, requireJWT(httpadapter.New(checking))), ada)
	assert.Equal(t, "bob", s.subscribe("watch", bob))
	assert.Equal(t, "ada", s.subscribe("watch", nil))
}

type nameKey struct{}

// sessionSteps signs in by a session cookie, which it renews on each call, and redirects everyone else.
func sessionSteps(store sessions.Store) procedure.Builder[context.Context] {
	requireSession := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			session, err := store.Get(r, "session")
			if err != nil || session.IsNew || session.Save(r, w) != nil {
				http.Redirect(w, r, "/sign-in", http.StatusSeeOther)
				return
			}
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), nameKey{}, session.Values["name"])))
		})
	}
	name := func(ctx context.Context) (string, procedure.Identity, error) {
		name := ctx.Value(nameKey{}).(string)
		return name, procedure.Identity{Subject: name}, nil
	}
	return procedure.Extend(procedure.New().Use(middleware.HTTP(requireSession)), middleware.FromContext(name)).Plain()
}

func TestASessionLibraryRunsOnEachTransport(t *testing.T) {
	store := sessions.NewCookieStore(signingKey)
	request := httptest.NewRequest(http.MethodPost, "/sign-in", nil)
	session, err := store.New(request, "session")
	require.NoError(t, err)
	session.Values["name"] = "ada"
	reply := httptest.NewRecorder()
	require.NoError(t, session.Save(request, reply))
	cookie, _, _ := strings.Cut(reply.Header().Get("Set-Cookie"), ";")

	onEachTransport(t, func(t *testing.T, connect transport) {
		assert.Equal(t, "ada", connect(t, behind(sessionSteps(store)), http.Header{"Cookie": {cookie}})())
		assert.Equal(t, "FORBIDDEN", connect(t, behind(sessionSteps(store)), http.Header{"Cookie": {"session=forged"}})())
	})

	app := behind(sessionSteps(store))
	_, header := get(t, serve(t, app, httpadapter.New(app))+"?path=whoami", http.Header{"Cookie": {cookie}})
	assert.Len(t, header.Values("Set-Cookie"), 1, "the session is renewed")
}

func TestARateLimiterCountsEachCallOnEachTransport(t *testing.T) {
	clientHost := func(r *http.Request) (string, error) {
		host, _, err := net.SplitHostPort(r.RemoteAddr)
		return host, err
	}
	limited := func() *router.Router {
		return behind(procedure.New().Use(middleware.HTTP(httprate.LimitBy(2, 1000*time.Hour, clientHost))))
	}
	onEachTransport(t, func(t *testing.T, connect transport) {
		call := connect(t, limited(), http.Header{})
		assert.Equal(t, []string{"anonymous", "anonymous", "RATE_LIMITED"}, []string{call(), call(), call()})
	})

	app := limited()
	url := serve(t, app, httpadapter.New(app)) + "?path=whoami"
	_, header := get(t, url, nil)
	assert.Equal(t, "1", header.Get("X-RateLimit-Remaining"))
	get(t, url, nil)
	_, header = get(t, url, nil)
	assert.Equal(t, "3600000", header.Get("Retry-After"))
}

func TestMiddlewareSeesTheHostURLAndPathValuesOfItsConnection(t *testing.T) {
	seen := make(chan string, 1)
	notes := middleware.HTTP(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			seen <- "http://" + r.Host + r.URL.Path + " of " + r.PathValue("tenant")
			next.ServeHTTP(w, r)
		})
	})
	app := behind(procedure.New().Use(notes))
	mux := http.NewServeMux()
	mux.Handle("/t/{tenant}/rpc", httpadapter.New(app))
	url := serve(t, app, mux) + "/t/acme/rpc"

	got, _ := get(t, url+"?path=whoami", nil)
	require.Equal(t, "anonymous", got)
	assert.Equal(t, url+" of acme", <-seen)
	require.Equal(t, "anonymous", dial(t, url, nil).subscribe("watch", nil))
	assert.Equal(t, url+" of acme", <-seen)
}
