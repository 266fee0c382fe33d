package router_test

import (
	"context"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type none = procedure.None

var public = procedure.New()

var quiet = router.WithLogger(zerolog.Nop())

func echo[T any](_ context.Context, in T) (T, error) { return in, nil }

// single returns a router whose one procedure is "p", and its log.
func single(t *testing.T, p *procedure.Procedure, opts ...router.Option) (*router.Router, *testkit.Log) {
	log := &testkit.Log{}
	app, err := router.New(router.Tree{"p": p}, append(opts, router.WithLogger(zerolog.New(log)))...)
	require.NoError(t, err)
	return app, log
}

func failureOf(t *testing.T, err error) *procedure.Error {
	t.Helper()
	var failure *procedure.Error
	require.ErrorAs(t, err, &failure)
	return failure
}

// anyToken signs a caller in with the token as its subject.
var anyToken = procedure.Extend(public, middleware.Optional(middleware.Bearer(
	func(_ context.Context, token string) (string, procedure.Identity, error) {
		return token, procedure.Identity{Subject: token}, nil
	}))).Plain()

func as(subject string) router.CallOption {
	return router.WithHeader("Authorization", "Bearer "+subject)
}

func TestNewReportsEveryMistakeWithItsPath(t *testing.T) {
	type NewUser struct {
		Email string `validate:"emial"`
		Age   bool   `validate:"min=1"`
	}
	fine := procedure.Query(public, echo[int])
	loop := router.Tree{}
	loop["again"] = loop
	_, err := router.New(router.Tree{
		"":          fine,
		"users.get": fine,
		"a,b":       fine,
		"nil":       nil,
		"nilProc":   (*procedure.Procedure)(nil),
		"loop":      loop,
		"users":     router.Tree{"create": procedure.Mutation(public, echo[NewUser])},
		"channel":   procedure.Query(public, echo[chan int]),
		"noHandler": procedure.Query[context.Context, int, int](public, nil),
		"noBuilder": procedure.Query(procedure.Builder[context.Context]{}, echo[int]),
		"noStep":    procedure.Query(public.Use(nil), echo[int]),
		"cached":    procedure.Mutation(public, echo[int], procedure.WithCache(procedure.CachePolicy{})),
		"once":      procedure.Query(public, echo[int], procedure.WithIdempotency()),
		"limited":   procedure.Query(public.Use(middleware.RateLimit(0, time.Second)), echo[int]),
	}, router.WithMaxMessage(0), router.WithOrigins("*", "app.example"), router.WithCredentials(),
		router.WithTrustedProxies("X-Real-IP", "proxy"))
	require.Error(t, err)

	want := []string{
		"router: WithMaxMessage must be positive",
		`router: WithOrigins: "app.example" is no origin`,
		"router: WithTrustedProxies takes the header",
		`router: WithTrustedProxies: "proxy" is no address`,
		`router: WithCredentials and the origin "*"`,
		"router: : empty name",
		`router: a,b: the name "a,b" has ','`,
		"router: cached: WithCache is for a query, not a mutation",
		"router: channel: JSON can't carry type chan int",
		"router: limited: middleware.RateLimit needs a positive limit",
		"router: loop.again: the tree contains itself",
		"router: nil: the entry is nil",
		"router: nilProc: the entry is nil",
		"router: noBuilder: the builder is a zero value",
		"router: noHandler: the handler is nil",
		"router: noStep: Use was given nil middleware",
		"router: once: WithIdempotency is for a mutation, not a query",
		`router: users.create: field NewUser.Email: unknown validate rule "emial"; did you mean "email"?`,
		`router: users.create: field NewUser.Age: validate rule "min=1" doesn't fit type bool`,
		`router: users.get: the name "users.get" has a dot; nest a Tree`,
	}
	lines := strings.Split(err.Error(), "\n")
	require.Len(t, lines, len(want), err.Error())
	for i, line := range lines {
		assert.Contains(t, line, want[i])
	}
	assert.Panics(t, func() { router.Must(router.Tree{"": fine}) })
}

func TestPaths(t *testing.T) {
	shared := router.Tree{"get": procedure.Query(public, echo[int])}
	app := router.Must(router.Tree{"v1": router.Tree{"users": shared}, "users": shared})
	shared["late"] = shared["get"]

	assert.Equal(
		t,
		map[string]procedure.Kind{"users.get": "query", "v1.users.get": "query"},
		maps.Collect(app.Procedures()),
	)
	for _, path := range []string{"", "users", "users.late", "users.get.more", "users..get"} {
		_, err := router.Call[int](t.Context(), app, path, 1)
		assert.Equal(t, procedure.NotFound, failureOf(t, err).Code, path)
	}
	_, err := router.Call[string](t.Context(), app, "users.get", 1)
	assert.ErrorContains(t, err, "doesn't fit string")
	for _, err := range router.Subscribe[int](t.Context(), app, "users.get", 1) {
		assert.Equal(t, procedure.MethodMismatch, failureOf(t, err).Code)
	}
}

func TestHandlersGetALoggerWithTheRequestIDAndPath(t *testing.T) {
	var app *router.Router
	app, log := single(t, procedure.Query(public, func(ctx context.Context, nested bool) (none, error) {
		zerolog.Ctx(ctx).Info().Msg("hello")
		if nested {
			return router.Call[none](ctx, app, "p", false)
		}
		return none{}, nil
	}))
	const line = `{"level":"info","request_id":"r1","path":"p","message":"hello"}` + "\n"
	_, err := router.Call[none](t.Context(), app, "p", true, router.WithHeader("X-Request-ID", "r1"))
	require.NoError(t, err)
	assert.Equal(t, line+line, log.String())

	outer := &testkit.Log{}
	_, err = router.Call[none](
		zerolog.New(outer).WithContext(t.Context()),
		app,
		"p",
		false,
		router.WithHeader("X-Request-ID", "r1"),
	)
	require.NoError(t, err)
	assert.Equal(t, line, outer.String(), "the context's logger outranks the router's")
}
