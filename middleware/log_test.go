package middleware_test

import (
	"context"
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// loggedCalls returns the path and code of each line that Log wrote.
func loggedCalls(t *testing.T, log *testkit.Log) []string {
	var calls []string
	for text := range strings.Lines(log.String()) {
		var line struct{ Message, Path, Code string }
		require.NoError(t, json.Unmarshal([]byte(text), &line))
		if line.Message == "call" {
			calls = append(calls, line.Path+" "+line.Code)
		}
	}
	return calls
}

func TestLogReportsWhatTheCallerGot(t *testing.T) {
	failsLater := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			_, _ = next(ctx, call)
			return nil, procedure.Errorf(procedure.Conflict, "The commit failed")
		}
	}
	retries := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			_, _ = next(ctx, call)
			return next(ctx, call)
		}
	}
	attempts := 0
	flaky := func(context.Context, any) (string, error) {
		attempts++
		if attempts == 1 {
			return "", procedure.Errorf(procedure.Unavailable, "Later")
		}
		return "done", nil
	}
	notANumber := func(context.Context, any) (float64, error) { return math.NaN(), nil }
	log := &testkit.Log{}
	app := router.Must(router.Tree{
		"nan":     procedure.Query(procedure.New().Use(middleware.Log()), notANumber),
		"undone":  subject(procedure.New().Use(failsLater, middleware.Log())),
		"retried": procedure.Query(procedure.New().Use(retries, middleware.Log()), flaky),
	}, router.WithLogger(zerolog.New(log)))

	for _, path := range []string{"nan", "undone", "retried"} {
		outcome(t, app, path)
	}
	want := []string{"nan INTERNAL_ERROR", "undone CONFLICT", "retried UNAVAILABLE", "retried OK"}
	assert.Equal(t, want, loggedCalls(t, log))
}

func TestUnknownPathsAreLoggedWithoutRunningMiddleware(t *testing.T) {
	never := func(procedure.Handler) procedure.Handler {
		return func(context.Context, *procedure.Call) (any, error) { panic("middleware ran") }
	}
	miss := func(steps ...procedure.Middleware) *testkit.Log {
		log := &testkit.Log{}
		tree := router.Tree{"a": subject(procedure.New()), "b": subject(procedure.New())}
		app := router.Must(tree, router.WithLogger(zerolog.New(log)), router.WithMiddleware(steps...))
		for _, path := range []string{"gone", strings.Repeat("x", 5000)} {
			reply := httptest.NewRecorder()
			httpadapter.New(app).ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/?path="+path, nil))
			require.Equal(t, http.StatusNotFound, reply.Code)
		}
		assert.Equal(t, "NOT_FOUND", outcome(t, app, "local"))
		return log
	}

	want := []string{"gone NOT_FOUND", strings.Repeat("x", 200) + "… NOT_FOUND", "local NOT_FOUND"}
	assert.Equal(t, want, loggedCalls(t, miss(never, middleware.Log())))
	assert.Equal(t, 1, strings.Count(miss(never).String(), "call to an unknown procedure"), "without Log they are sampled")
}
