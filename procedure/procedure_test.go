package procedure_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func callOnly[O any](t *testing.T, p *procedure.Procedure, input any, opts ...router.CallOption) (O, error) {
	app, err := router.New(router.Tree{"p": p}, router.WithLogger(zerolog.Nop()))
	require.NoError(t, err)
	return router.Call[O](t.Context(), app, "p", input, opts...)
}

func suffix(text string) procedure.Middleware {
	return func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			result, err := next(ctx, call)
			return fmt.Sprint(result, text), err
		}
	}
}

func TestBuildersAreImmutableAndOrdered(t *testing.T) {
	base := procedure.New().Use(suffix("1"), suffix("2"), suffix("3"))
	left, right := base.Use(suffix("L")), base.Use(suffix("R"))
	handler := func(context.Context, procedure.None) (string, error) { return ">", nil }
	for want, b := range map[string]procedure.Builder[context.Context]{">321": base, ">L321": left, ">R321": right} {
		got, err := callOnly[string](t, procedure.Query(b, handler), nil)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestExtendsStack(t *testing.T) {
	type user string
	type team string
	signedIn := procedure.Extend(procedure.New(), func(context.Context) (user, error) { return "ada", nil })
	inTeam := procedure.Extend(
		signedIn.Use(suffix("!")),
		func(ctx procedure.Context[user]) (team, error) { return team(ctx.State + "'s"), nil },
	)

	got, err := callOnly[string](
		t,
		procedure.Query(inTeam.Plain(), func(ctx context.Context, _ procedure.None) (string, error) {
			u, _ := procedure.StateOf[user](ctx)
			tm, _ := procedure.StateOf[team](ctx)
			_, other := procedure.StateOf[int](ctx)
			return fmt.Sprint(u, " ", tm, " ", other), nil
		}),
		nil,
	)
	require.NoError(t, err)
	assert.Equal(t, "ada ada's false!", got)

	refused := procedure.Errorf(procedure.Forbidden, "Not you")
	guarded := signedIn.Guard(func(procedure.Context[user]) error { return refused })
	_, err = callOnly[user](
		t,
		procedure.Query(guarded, func(procedure.Context[user], procedure.None) (user, error) { panic("unreachable") }),
		nil,
	)
	assert.ErrorIs(t, err, refused)
}

func TestAHandlerNeverRunsWithLostState(t *testing.T) {
	careless := func(next procedure.Handler) procedure.Handler {
		return func(_ context.Context, call *procedure.Call) (any, error) { return next(context.Background(), call) }
	}
	b := procedure.Extend(procedure.New(), func(context.Context) (int, error) { return 7, nil }).Use(careless)
	_, err := callOnly[int](
		t,
		procedure.Query(b, func(ctx procedure.Context[int], _ procedure.None) (int, error) { return ctx.State, nil }),
		nil,
	)
	assert.ErrorContains(t, err, "INTERNAL_ERROR")
	assert.ErrorContains(t, err, "doesn't derive")
}

type counted struct{ decodes int }

var decodes int

func (c *counted) UnmarshalJSON([]byte) error {
	decodes++
	c.decodes = decodes
	return nil
}

func TestInputIsDecodedOnceAndOnlyWhenNeeded(t *testing.T) {
	decodes = 0
	handler := func(_ context.Context, in counted) (int, error) { return in.decodes, nil }
	closed := procedure.New().Guard(func(context.Context) error { return procedure.Errorf(procedure.Unauthorized, "No") })
	_, err := callOnly[int](t, procedure.Query(closed, handler), 1)
	require.ErrorContains(t, err, "UNAUTHORIZED")
	assert.Zero(t, decodes)

	curious := procedure.New().Guard(func(ctx context.Context) error {
		in, err := procedure.CallOf(ctx).Input()
		assert.Equal(t, counted{1}, in)
		return err
	})
	got, err := callOnly[int](t, procedure.Query(curious, handler), 1)
	require.NoError(t, err)
	assert.Equal(t, 1, got)
}

func TestResponseHeaders(t *testing.T) {
	var kept *procedure.Call
	reply := http.Header{}
	_, err := callOnly[int](
		t,
		procedure.Mutation(procedure.New(), func(ctx context.Context, _ procedure.None) (int, error) {
			kept = procedure.CallOf(ctx)
			assert.NoError(t, kept.SetHeader("x-plan", "pro"))
			assert.NoError(t, kept.SetCookie(&http.Cookie{Name: "a", Value: "1"}))
			assert.ErrorContains(t, kept.SetHeader("cache-control", "public"), "WithCache")
			assert.Error(t, kept.SetHeader("Content-Type", "text/html"))
			assert.Error(t, kept.SetCookie(&http.Cookie{Name: "no spaces"}))
			return 0, errors.New("headers go out with errors too")
		}),
		nil,
		router.WithResponseHeader(reply),
	)
	require.Error(t, err)
	assert.Equal(t, http.Header{"X-Plan": {"pro"}, "Set-Cookie": {"a=1"}}, reply)
	assert.ErrorContains(t, kept.SetHeader("X-Late", "1"), "can't be delivered")
	assert.Nil(t, procedure.CallOf(t.Context()))
}

func TestSetHeaderRefusesWhatHTTPCannotCarry(t *testing.T) {
	set := func(name, value string) error {
		_, err := callOnly[string](t, procedure.Query(procedure.New(), func(ctx context.Context, _ any) (string, error) {
			return "", procedure.CallOf(ctx).SetHeader(name, value)
		}), nil)
		return err
	}
	for _, value := range []string{"a\r\nX-Other: b", "a\n", "\x00", "\x1b[2J", "\x7f"} {
		assert.ErrorContains(t, set("X-Name", value), "control character", "%q", value)
	}
	for _, name := range []string{"", "X Name", "X-Name:", "X\n", "Größe"} {
		assert.ErrorContains(t, set(name, "a"), "no valid name", "%q", name)
	}
	assert.NoError(t, set("X-Name", "Größe\t1"))
}

func TestErrorfHidesWhatItWraps(t *testing.T) {
	secret := errors.New("hunter2")
	other := errors.New("other")
	tests := []struct {
		err    *procedure.Error
		want   string
		hidden bool
	}{
		{procedure.Errorf(procedure.NotFound, "No row %d, 100%%", 7), "No row 7, 100%", false},
		{procedure.Errorf(procedure.NotFound, "Shown: %v", other), "Shown: other", false},
		{procedure.Errorf(procedure.NotFound, "No user %s: %w", "7", secret), "No user 7", true},
		{procedure.Errorf(procedure.NotFound, "%w: try later", secret), "try later", true},
		{procedure.Errorf(procedure.NotFound, "Failed (%w) with %v", secret, other), "Failed with other", true},
		{procedure.Errorf(procedure.NotFound, "%[2]s: %[1]w", secret, "Gone"), "Gone", true},
		{procedure.Errorf(procedure.NotFound, "Both: %w: %w", other, secret), "Both", true},
		{procedure.Errorf(procedure.NotFound, "Bad address %s: %w", "fe80::", secret), "Bad address fe80::", true},
		{procedure.Errorf(procedure.NotFound, "%w: %s", secret, ":: f () ,"), ":: f () ,", true},
		{procedure.Errorf(procedure.NotFound, "Call f (): %w", secret), "Call f ()", true},
		{procedure.Errorf(procedure.NotFound, "Failed: %w; try later", secret), "Failed; try later", true},
		{procedure.Errorf(procedure.NotFound, "100%%w, %*d, %T: %w", 3, 7, 7, secret), "100%w,   7, int", true},
	}
	for _, tt := range tests {
		assert.Equal(t, tt.want, tt.err.Message)
		assert.Equal(t, tt.hidden, errors.Is(tt.err, secret), tt.want)
	}
}

func TestOptionalWorksWithEncodingJSON(t *testing.T) {
	type patch struct {
		A, B, C procedure.Optional[int] `json:",omitzero"`
	}
	var p patch
	require.NoError(t, json.Unmarshal([]byte(`{"B":null,"C":3}`), &p))
	assert.Equal(t, patch{B: procedure.Null[int](), C: procedure.Some(3)}, p)
	text, err := json.Marshal(p)
	require.NoError(t, err)
	assert.JSONEq(t, `{"B":null,"C":3}`, string(text))
}
