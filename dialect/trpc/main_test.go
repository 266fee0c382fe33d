package trpc_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	public = procedure.New()
	quiet  = router.WithLogger(zerolog.Nop())
)

func echo[T any](_ context.Context, in T) (T, error) { return in, nil }

// standard returns the test server's router.
func standard(t testing.TB, opts ...router.Option) *router.Router {
	t.Helper()
	app, err := api.New(api.Stores{}, append(opts, quiet)...)
	require.NoError(t, err)
	return app
}

// A server serves a router on a loopback port until the test ends.
type server struct {
	*httptest.Server
	t   *testing.T
	ctx context.Context // ends when the test has waited too long
}

func serve(t *testing.T, app *router.Router, opts ...trpc.Option) server {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
	s := server{httptest.NewServer(trpc.New(app, opts...)), t, ctx}
	t.Cleanup(func() {
		defer cancel()
		defer s.Close()
		require.NoError(t, app.Shutdown(ctx))
	})
	return s
}

// open sends a request, whose headers are names and values in turn.
func (s server) open(method, target, body string, headers ...string) *http.Response {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.ctx, method, s.URL+"/trpc/"+target, strings.NewReader(body))
	require.NoError(s.t, err)
	request.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := s.Client().Do(request)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

type reply struct {
	*http.Response
	text string
}

func (s server) do(method, target, body string, headers ...string) reply {
	s.t.Helper()
	response := s.open(method, target, body, headers...)
	text, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	return reply{response, string(text)}
}

func (s server) get(target string, headers ...string) reply {
	s.t.Helper()
	return s.do(http.MethodGet, target, "", headers...)
}

func (s server) post(target, body string, headers ...string) reply {
	s.t.Helper()
	return s.do(http.MethodPost, target, body, headers...)
}

func param(name, value string) string { return name + "=" + url.QueryEscape(value) }

// outcomes sums up an envelope or frame as "ok" or "CODE/APP_CODE", and an array of them as "[… …]".
func outcomes(t *testing.T, text string) string {
	t.Helper()
	if strings.HasPrefix(text, "[") {
		var envelopes []json.RawMessage
		require.NoError(t, json.Unmarshal([]byte(text), &envelopes))
		each := make([]string, len(envelopes))
		for i, envelope := range envelopes {
			each[i] = outcomes(t, string(envelope))
		}
		return "[" + strings.Join(each, " ") + "]"
	}
	var envelope struct {
		Result json.RawMessage
		Error  struct {
			Data struct{ Code, AppCode string }
		}
	}
	require.NoError(t, json.Unmarshal([]byte(text), &envelope), text)
	if envelope.Result != nil {
		return "ok"
	}
	return envelope.Error.Data.Code + "/" + envelope.Error.Data.AppCode
}
