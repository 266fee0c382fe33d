package servicestest

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/router"
)

// Router returns a router that logs nothing.
func Router(tree router.Tree, opts ...router.Option) *router.Router {
	return router.Must(tree, append(opts, router.WithLogger(zerolog.Nop()))...)
}

// A Server serves one dialect's handler on the prefix /rpc/ until its test ends.
type Server struct {
	*httptest.Server
	t *testing.T
}

// Serve starts a server.
func Serve(t *testing.T, handler http.Handler) Server {
	mux := http.NewServeMux()
	mux.Handle("/rpc/", handler)
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return Server{Server: server, t: t}
}

// Open sends a request to a name such as "Users/get", as JSON
// unless the headers, which are names and values in turn, say otherwise.
func (s Server) Open(method, name, body string, headers ...string) *http.Response {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.URL+"/rpc/"+name, strings.NewReader(body))
	require.NoError(s.t, err)
	request.Header.Set("Content-Type", "application/json")
	for ; len(headers) > 0; headers = headers[2:] {
		request.Header.Set(headers[0], headers[1])
	}
	request.Host = request.Header.Get("Host")
	response, err := s.Client().Do(request)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

// A Reply is a response that has been read to its end.
type Reply struct {
	*http.Response
	Text string
}

// Do is Open, but reads the whole reply.
func (s Server) Do(method, name, body string, headers ...string) Reply {
	s.t.Helper()
	response := s.Open(method, name, body, headers...)
	text, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	return Reply{Response: response, Text: string(text)}
}

// Post is Do for a POST.
func (s Server) Post(name, body string, headers ...string) Reply {
	s.t.Helper()
	return s.Do(http.MethodPost, name, body, headers...)
}

// Record posts a body straight to a handler, for fuzz targets, which can't afford a socket.
func Record(handler http.Handler, name, contentType string, body []byte) *httptest.ResponseRecorder {
	request := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(string(body)))
	request.URL.Path = "/" + name
	request.Header.Set("Content-Type", contentType)
	recorder := httptest.NewRecorder()
	handler.ServeHTTP(recorder, request)
	return recorder
}
