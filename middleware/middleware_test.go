package middleware_test

import (
	"context"
	"encoding/json"
	"errors"
	"testing"
	"testing/synctest"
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

var quiet = router.WithLogger(zerolog.Nop())

func findName(_ context.Context, token string) (string, procedure.Identity, error) {
	switch token {
	case "wrong":
		return "", procedure.Identity{}, procedure.Errorf(procedure.Unauthorized, "Unknown token")
	case "outage":
		return "", procedure.Identity{}, errors.New("the database is down")
	}
	return token, procedure.Identity{Subject: token, Roles: []string{token}}, nil
}

func subject(b procedure.Builder[context.Context]) *procedure.Procedure {
	return procedure.Query(b, func(ctx context.Context, _ any) (string, error) {
		if identity, ok := procedure.CallOf(ctx).Identity(); ok {
			return identity.Subject, nil
		}
		return "anonymous", nil
	})
}

func withAuth[S any](step func(context.Context) (S, error)) procedure.Builder[context.Context] {
	return procedure.Extend(procedure.New(), step).Plain()
}

// outcome returns a call's result, or its error's code.
func outcome(t *testing.T, app *router.Router, path string, opts ...router.CallOption) string {
	result, err := router.Call[string](t.Context(), app, path, nil, opts...)
	if failure, ok := errors.AsType[*procedure.Error](err); ok {
		return string(failure.Code)
	}
	require.NoError(t, err)
	return result
}

func bearer(token string) router.CallOption {
	return router.WithHeader("Authorization", "Bearer "+token)
}

func TestAuth(t *testing.T) {
	either := middleware.BearerOrCookie("session", findName)
	app := router.Must(router.Tree{
		"bearer":   subject(withAuth(middleware.Bearer(findName))),
		"cookie":   subject(withAuth(middleware.Cookie("session", findName))),
		"either":   subject(withAuth(either)),
		"optional": subject(withAuth(middleware.Optional(either))),
		"admin":    subject(withAuth(middleware.Optional(either)).Use(middleware.RequireRole("admin", "owner"))),
	}, quiet)
	tests := []struct{ path, authorization, cookie, want string }{
		{"bearer", "bearer  ada", "", "ada"},
		{"bearer", "", "session=ada", "UNAUTHORIZED"},
		{"bearer", "Bearer outage", "", "INTERNAL_ERROR"},
		{"cookie", "Bearer bob", "a=1; session=ada", "ada"},
		{"cookie", "Bearer bob", "", "UNAUTHORIZED"},
		{"either", "Bearer bob", "session=ada", "bob"},
		{"either", "Bearer wrong", "session=ada", "UNAUTHORIZED"},
		{"either", "Basic c3RhZ2luZw==", "session=ada", "ada"},
		{"optional", "", "", "anonymous"},
		{"optional", "", "session=", "anonymous"},
		{"optional", "", "session=wrong", "UNAUTHORIZED"},
		{"optional", "Bearer", "", "UNAUTHORIZED"},
		{"optional", "Token ada", "", "UNAUTHORIZED"},
		{"admin", "", "", "UNAUTHORIZED"},
		{"admin", "Bearer ada", "", "FORBIDDEN"},
		{"admin", "Bearer owner", "", "owner"},
	}
	for _, tt := range tests {
		got := outcome(
			t,
			app,
			tt.path,
			router.WithHeader("Authorization", tt.authorization),
			router.WithHeader("Cookie", tt.cookie),
		)
		assert.Equal(t, tt.want, got, "%+v", tt)
	}
}

func TestTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		timed := procedure.New().Use(middleware.Timeout(time.Second))
		app := router.Must(router.Tree{
			"heeds": procedure.Query(timed, func(ctx context.Context, _ any) (string, error) {
				<-ctx.Done()
				return "", errors.New("driver: statement canceled")
			}),
			"late": procedure.Mutation(timed, func(context.Context, any) (string, error) {
				time.Sleep(time.Minute)
				return "done", nil
			}),
			"stream": procedure.Subscription(timed, func(ctx context.Context, _ any, _ *procedure.Stream[int]) error {
				time.Sleep(time.Minute)
				return ctx.Err()
			}),
		}, quiet)
		assert.Equal(t, "TIMEOUT", outcome(t, app, "heeds"))
		assert.Equal(t, "done", outcome(t, app, "late"))
		for _, err := range router.Subscribe[int](t.Context(), app, "stream", nil) {
			t.Errorf("the subscription ended with %v", err)
		}
	})
}

func TestLog(t *testing.T) {
	log := &testkit.Log{}
	denied := withAuth(middleware.Bearer(func(context.Context, string) (int, procedure.Identity, error) {
		return 0, procedure.Identity{Subject: "ada"}, nil
	})).Use(middleware.RequireRole("admin"))
	app := router.Must(
		router.Tree{"p": subject(denied)},
		router.WithLogger(zerolog.New(log)),
		router.WithMiddleware(middleware.Log()),
	)
	_, err := router.Call[string](
		t.Context(),
		app,
		"p",
		"secret input",
		bearer("secret-token"),
		router.WithHeader("X-Request-ID", "r1"),
	)
	require.Error(t, err)

	var line map[string]any
	require.NoError(t, json.Unmarshal([]byte(log.String()), &line))
	assert.Contains(t, line, "duration")
	delete(line, "duration")
	assert.Equal(t, map[string]any{
		"level":      "info",
		"request_id": "r1",
		"path":       "p",
		"kind":       "query",
		"code":       "FORBIDDEN",
		"subject":    "ada",
		"message":    "call",
	}, line)
}
