package crosstest_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/dialect/uni"
	"github.com/treerpc/treerpc/dialect/vdl"
	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// A server serves one router in every protocol.
type server struct {
	*httptest.Server
	app        *router.Router
	tcp        string
	tcpHeaders atomic.Value // the http.Header of the next TCP connection
}

func start(t *testing.T, app *router.Router) *server {
	s := &server{app: app}
	binary, err := volex.New(app, map[uint64]string{1: unary, 2: stream},
		volex.WithConnHeaders(func(net.Conn) (http.Header, error) { return s.tcpHeaders.Load().(http.Header), nil }))
	require.NoError(t, err)

	tools, err := mcprpc.New(app)
	require.NoError(t, err)

	mux := http.NewServeMux()
	mux.Handle("/native", httpadapter.New(app))
	mux.Handle("/native/", httpadapter.NewPerProcedure(app))
	mux.Handle("/trpc/", trpc.New(app))
	mux.Handle("/trpc", trpc.New(app))
	mux.Handle("/vdl/", vdl.Must(app))
	mux.Handle("/uni/", uni.Must(app))
	mux.Handle("/volex", binary)
	mux.Handle("/mcp", tools)
	s.Server = httptest.NewServer(mux)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s.tcp = listener.Addr().String()
	served := make(chan error, 1)
	go func() { served <- binary.Serve(listener) }()
	t.Cleanup(func() {
		assert.NoError(t, app.Shutdown(context.Background()))
		assert.NoError(t, <-served)
		s.Close()
	})
	return s
}

// A caller makes one call. Its methods are the transports.
type caller struct {
	t *testing.T
	*server
	path  string
	user  string // empty for no credentials
	input note
}

func (s *server) caller(t *testing.T, path, user, text string) caller {
	return caller{t: t, server: s, path: path, user: user, input: note{Text: text}}
}

func (c caller) header() http.Header {
	if c.user == "" {
		return http.Header{}
	}
	return http.Header{"Authorization": {"Bearer " + c.user}}
}

func (c caller) encode(v any) string {
	text, err := json.Marshal(v)
	require.NoError(c.t, err)
	return string(text)
}

func (c caller) decode(text []byte, v any) { require.NoError(c.t, json.Unmarshal(text, v), "%s", text) }

func (c caller) post(path, body string, headers ...string) []byte {
	request, err := http.NewRequestWithContext(c.t.Context(), http.MethodPost, c.URL+path, strings.NewReader(body))
	require.NoError(c.t, err)
	request.Header = c.header()
	request.Header.Set("Content-Type", "application/json")
	for ; len(headers) > 0; headers = headers[2:] {
		request.Header.Set(headers[0], headers[1])
	}
	response, err := c.Client().Do(request)
	require.NoError(c.t, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	// Once a handler's goroutine has exited, net/http cuts a stream that was open. Its last event has arrived by then.
	if c.input.Text != "exit" || response.Header.Get("Content-Type") != "text/event-stream" {
		require.NoError(c.t, err)
	}
	require.NotContains(c.t, string(reply), secret)
	return reply
}

// eventData returns the data of the first server-sent event that starts with prefix, or nil.
func eventData(reply []byte, prefix string) []byte {
	for block := range bytes.SplitSeq(reply, []byte("\n\n")) {
		if data, ok := bytes.CutPrefix(block, []byte(prefix+"data: ")); ok {
			return data
		}
	}
	return nil
}

// drain returns a subscription's only event, or its error.
func drain(events iter.Seq2[note, error]) (last note, err error) {
	for last, err = range events { //nolint:revive // only the last counts
	}
	return last, err
}

// outcomeOf reads what a Go client has returned.
func (c caller) outcomeOf(result note, err error) outcome {
	if e, ok := errors.AsType[*volexclient.Error](err); ok {
		return outcome{Result: result, Code: e.Code, Message: e.Message, Details: e.Details}
	}
	if e, ok := errors.AsType[*procedure.Error](err); ok {
		got := outcome{Result: result, Code: e.Code, Message: e.Message}
		if e.Details != nil {
			got.Details = json.RawMessage(c.encode(e.Details))
		}
		return got
	}
	require.NoError(c.t, err)
	return outcome{Result: result}
}
