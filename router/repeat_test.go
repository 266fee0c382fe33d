package router_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestKeyIsNotReplayedForAnotherTenant(t *testing.T) {
	runs := 0
	bill := func(ctx context.Context, _ procedure.None) (string, error) {
		runs++
		return "invoice of " + procedure.CallOf(ctx).Header().Get("X-Tenant"), nil
	}
	tree := router.Tree{"bill": procedure.Mutation(procedure.New(), bill, procedure.WithIdempotency())}
	store := router.WithIdempotencyStore(router.NewMemoryIdempotencyStore(1 << 20))
	app := router.Must(tree, store, router.WithSubscribeHeaders("x-tenant", "traceparent"))
	call := func(app *router.Router, tenant, trace string) (string, error) {
		return router.Call[string](t.Context(), app, "bill", nil, router.WithHeader("Idempotency-Key", "march"),
			router.WithHeader("X-Tenant", tenant), router.WithHeader("Traceparent", trace))
	}

	_, err := call(app, "acme", "first")
	require.NoError(t, err)
	for _, tenant := range []string{"globex", ""} {
		_, err = call(app, tenant, "first")
		require.EqualError(t, err, "CONFLICT: This Idempotency-Key was already used with another X-Tenant header")
	}

	listsMore := router.Must(tree, store, router.WithSubscribeHeaders("X-Tenant", "X-Region"))
	for _, instance := range []*router.Router{app, listsMore} {
		invoice, err := call(instance, "acme", "second")
		require.NoError(t, err)
		assert.Equal(t, "invoice of acme", invoice)
	}
	assert.Equal(t, 1, runs)
}

func TestInnerCallsErrorDoesNotFreeTheKey(t *testing.T) {
	tests := map[string]struct {
		passOn  func(error) error
		charges int
	}{
		"as it is": {passOn: func(err error) error { return err }, charges: 1},
		"wrapped":  {passOn: func(err error) error { return fmt.Errorf("mailing: %w", err) }, charges: 1},
		"replaced by the handler's own": {
			passOn:  func(error) error { return procedure.Errorf(procedure.Unavailable, "Nothing was done") },
			charges: 2,
		},
	}
	for name, test := range tests {
		for _, code := range []procedure.Code{procedure.Unavailable, procedure.RateLimited} {
			t.Run(name+"/"+string(code), func(t *testing.T) {
				var app *router.Router
				charges := 0
				mail := func(context.Context, procedure.None) (procedure.None, error) {
					return procedure.None{}, procedure.Errorf(code, "Busy")
				}
				charge := func(ctx context.Context, _ procedure.None) (procedure.None, error) {
					charges++
					_, err := router.Call[procedure.None](ctx, app, "mail", nil)
					return procedure.None{}, test.passOn(err)
				}
				app = router.Must(router.Tree{
					"mail":   procedure.Mutation(procedure.New(), mail),
					"charge": procedure.Mutation(procedure.New(), charge, procedure.WithIdempotency()),
				}, router.WithLogger(zerolog.Nop()))

				key := router.WithHeader("Idempotency-Key", "k")
				for range 2 {
					_, err := router.Call[procedure.None](t.Context(), app, "charge", nil, key)
					require.Error(t, err)
				}
				assert.Equal(t, test.charges, charges)
			})
		}
	}
}
