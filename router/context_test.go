package router_test

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type tenantKey struct{}

var withTenant = public.Use(func(next procedure.Handler) procedure.Handler {
	return func(ctx context.Context, call *procedure.Call) (any, error) {
		return next(context.WithValue(ctx, tenantKey{}, "acme"), call)
	}
})

// tenantHandler adds the tenant of each line's context.
type tenantHandler struct{ slog.Handler }

func (h tenantHandler) Handle(ctx context.Context, record slog.Record) error {
	record.Add("tenant", ctx.Value(tenantKey{}))
	return h.Handler.Handle(ctx, record)
}

func (h tenantHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return tenantHandler{Handler: h.Handler.WithAttrs(attrs)}
}

func TestSlogGetsLevelsAttributesAndTheCallsContext(t *testing.T) {
	log := &testkit.Log{}
	withoutTime := func(_ []string, attr slog.Attr) slog.Attr {
		if attr.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return attr
	}
	logger := slog.New(tenantHandler{Handler: slog.NewTextHandler(log, &slog.HandlerOptions{ReplaceAttr: withoutTime})})
	app := router.Must(router.Tree{"p": procedure.Query(withTenant, func(ctx context.Context, _ none) (int, error) {
		procedure.CallOf(ctx).Logger().InfoContext(ctx, "own", "rows", 3)
		zerolog.Ctx(ctx).Warn().Int64("id", 1<<53+1).Bool("slow", true).Msg("library")
		zerolog.Ctx(ctx).Debug().Msg("below the handler's level")
		return 0, errors.New("disk on fire")
	})}, router.WithSlog(logger))

	_, err := router.Call[int](t.Context(), app, "p", nil, router.WithHeader("X-Request-ID", "r1"))
	require.Error(t, err)
	assert.Equal(t, []string{
		`level=INFO msg=own request_id=r1 path=p rows=3 tenant=acme`,
		`level=WARN msg=library request_id=r1 path=p id=9007199254740993 slow=true tenant=acme`,
		`level=ERROR msg="An unexpected error occurred" request_id=r1 path=p ` +
			`code=INTERNAL_ERROR error="disk on fire" tenant=acme`,
	}, strings.Split(strings.TrimSpace(log.String()), "\n"))

	_, err = router.New(router.Tree{}, router.WithSlog(nil))
	assert.ErrorContains(t, err, "WithSlog was given nil")
}

func TestACallsSlogLoggerWritesToZerologToo(t *testing.T) {
	app, log := single(t, procedure.Query(public, func(ctx context.Context, _ none) (none, error) {
		procedure.CallOf(ctx).Logger().Warn("own", "rows", 3)
		return none{}, nil
	}))
	_, err := router.Call[none](t.Context(), app, "p", nil, router.WithHeader("X-Request-ID", "r1"))
	require.NoError(t, err)
	for _, member := range []string{`"level":"warn"`, `"request_id":"r1"`, `"path":"p"`, `"rows":3`, `"message":"own"`} {
		assert.Contains(t, log.String(), member)
	}
}

func TestMetaIsFoundByItsType(t *testing.T) {
	type permission string
	type cost int
	read := func(ctx context.Context, _ none) (permission, error) {
		needed, _ := procedure.MetaOf[permission](procedure.CallOf(ctx))
		return needed, nil
	}
	app := router.Must(router.Tree{
		"with": procedure.Query(public, read,
			procedure.WithMeta(permission("replaced")), procedure.WithMeta(permission("read")), procedure.WithMeta(cost(2))),
		"without": procedure.Query(public, read, procedure.WithMeta("a plain string")),
	})

	needed, err := router.Call[string](t.Context(), app, "with", nil)
	require.NoError(t, err)
	assert.Equal(t, "read", needed)
	price, ok := router.MetaOf[cost](app, "with")
	assert.True(t, ok)
	assert.EqualValues(t, 2, price)
	for _, path := range []string{"without", "missing"} {
		_, ok = router.MetaOf[permission](app, path)
		assert.False(t, ok, path)
	}

	_, err = router.New(router.Tree{"p": procedure.Query(public, read, procedure.WithMeta(nil))})
	assert.ErrorContains(t, err, "p: WithMeta was given nil")
}

func TestWhatANestedCallInherits(t *testing.T) {
	var app *router.Router
	runs := 0
	inner := func(ctx context.Context, _ none) (none, error) {
		runs++
		call := procedure.CallOf(ctx)
		_, identified := call.Identity()
		_, hasDeadline := ctx.Deadline()
		assert.Equal(t, "acme", ctx.Value(tenantKey{}))
		assert.True(t, hasDeadline)
		assert.Equal(t, "r1", call.RequestID())
		assert.Equal(t, "inner", call.Path())
		assert.False(t, identified)
		assert.Empty(t, call.Header())
		assert.False(t, call.ClientAddr().IsValid())
		return none{}, nil
	}
	outer := func(ctx context.Context, _ none) (int, error) {
		_, first := router.Call[none](ctx, app, "inner", nil)
		_, second := router.Call[none](ctx, app, "inner", nil)
		return 0, errors.Join(first, second)
	}
	app = router.Must(router.Tree{
		"inner": procedure.Mutation(anyToken, inner, procedure.WithIdempotency()),
		"p":     procedure.Mutation(anyToken, outer, procedure.WithIdempotency()),
	})

	ctx, cancel := context.WithTimeout(context.WithValue(t.Context(), tenantKey{}, "acme"), testkit.Patience)
	defer cancel()
	_, err := pay(ctx, app, "k", nil,
		as("ada"), router.WithHeader("X-Request-ID", "r1"), router.WithClientAddr(netip.MustParseAddr("192.0.2.1")))
	require.NoError(t, err)
	assert.Equal(t, 2, runs, "the key is the outer call's alone")
}
