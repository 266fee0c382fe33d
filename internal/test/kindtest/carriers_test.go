package kindtest_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tinylib/msgp/msgp"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/dialect/mcprpc"
	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/dialect/uni"
	"github.com/treerpc/treerpc/dialect/vdl"
	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

// A carrier takes a sample to the server and back, and returns the result as JSON. The error is its refusal.
type carrier struct {
	name  string
	carry func(*testing.T, *router.Router, sample) (string, error)
	// respell, if set, turns the sample's JSON into what this protocol makes of it.
	respell *strings.Replacer
}

func (c carrier) expected(s sample) string {
	if c.respell == nil {
		return s.json
	}
	return c.respell.Replace(s.json)
}

var carriers = []carrier{
	{name: "router.Call", carry: inProcess},
	{name: "the Go client", carry: replayed},
	{name: "a topic", carry: func(t *testing.T, _ *router.Router, s sample) (string, error) {
		return asJSON(s.throughTopic(t))
	}},
	{name: "tRPC", carry: func(t *testing.T, app *router.Router, s sample) (string, error) {
		return post(t, trpc.New(app), "/echo", s.json, "result", "data")
	}},
	{name: "superjson", carry: func(t *testing.T, app *router.Router, s sample) (string, error) {
		return post(t, trpc.New(app, trpc.WithSuperJSON()), "/echo", `{"json":`+s.json+`}`, "result", "data", "json")
	}},
	{name: "MCP", carry: throughMCP},
	{
		name: "VDL",
		carry: func(t *testing.T, app *router.Router, s sample) (string, error) {
			return post(t, vdl.Must(app), "/Root/echo", s.json, "output")
		},
		respell: strings.NewReplacer(`{"v":null}`, `{}`), // VDL has no null
	},
	{name: "Uni", carry: func(t *testing.T, app *router.Router, s sample) (string, error) {
		return post(t, uni.Must(app), "/Root/echo", s.json)
	}},
	{name: "MessagePack", carry: throughMessagePack},
	{name: "Volex", carry: throughVolex},
}

func asJSON(result any, err error) (string, error) {
	if err != nil {
		return "", err
	}
	text, err := schema.Marshal(nil, result)
	return string(text), err
}

func serve(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// exchange posts a body and returns the reply's. The error is for any status but 200.
func exchange(t *testing.T, handler http.Handler, path, contentType string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, serve(t, handler)+path, bytes.NewReader(body))
	require.NoError(t, err)
	request.Header.Set("Content-Type", contentType)
	request.Header.Set("Accept", contentType)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("status %d: %s", response.StatusCode, reply)
	}
	return reply, nil
}

// post sends JSON, and returns what the reply has under those members. The error has a reply that lacks them.
func post(t *testing.T, handler http.Handler, path, body string, members ...string) (string, error) {
	reply, err := exchange(t, handler, path, "application/json", []byte(body))
	if err != nil {
		return "", err
	}
	value := json.RawMessage(reply)
	for _, name := range members {
		var object map[string]json.RawMessage
		require.NoError(t, json.Unmarshal(value, &object), "%s", reply)
		value = object[name]
		if value == nil {
			return "", fmt.Errorf("the reply is %s", reply)
		}
	}
	return string(value), nil
}

func inProcess(t *testing.T, app *router.Router, s sample) (string, error) {
	return asJSON(router.Call[json.RawMessage](t.Context(), app, "echo", s.input()))
}

// replayed calls twice with one key, so that the result is that of the idempotency record.
func replayed(t *testing.T, app *router.Router, s sample) (string, error) {
	conn, err := client.New(serve(t, httpadapter.New(app)))
	require.NoError(t, err)
	defer conn.Close()
	key := client.WithIdempotencyKey("once")
	if _, err := client.Mutate[json.RawMessage](t.Context(), conn, "echo", s.input(), key); err != nil {
		return "", err
	}
	return asJSON(client.Mutate[json.RawMessage](t.Context(), conn, "echo", s.input(), key))
}

// asMCPClient adds what every MCP client must accept.
func asMCPClient(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Header.Set("Accept", "application/json, text/event-stream")
		handler.ServeHTTP(w, r)
	})
}

func throughMCP(t *testing.T, app *router.Router, s sample) (string, error) {
	handler, err := mcprpc.New(app)
	if err != nil {
		return "", err
	}
	arguments := `{"idempotencyKey":"a-key-for-the-tool",` + s.json[1:]
	call := `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"echo","arguments":` + arguments + `}}`
	return post(t, asMCPClient(handler), "/", call, "result", "structuredContent")
}

func throughMessagePack(t *testing.T, app *router.Router, s sample) (string, error) {
	var input any
	require.NoError(t, json.Unmarshal([]byte(s.json), &input))
	body, err := msgp.AppendIntf(nil, input)
	require.NoError(t, err)
	reply, err := exchange(t, uni.Must(app), "/Root/echo", "application/msgpack", body)
	if err != nil {
		return "", err
	}
	result, _, err := msgp.ReadIntfBytes(reply)
	require.NoError(t, err)
	return asJSON(result, nil)
}

func throughVolex(t *testing.T, app *router.Router, s sample) (string, error) {
	server, err := volex.New(app, volexMethods)
	if err != nil {
		return "", err
	}
	conn, err := volexclient.New("ws" + strings.TrimPrefix(serve(t, server), "http"))
	require.NoError(t, err)
	defer conn.Close()
	return asJSON(s.throughVolex(t.Context(), conn))
}

func throughTopic[T any](t *testing.T, value T) (any, error) {
	topic := pubsub.NewTopic[T]("kinds")
	start, err := topic.Position(t.Context(), "key")
	require.NoError(t, err)
	if err := topic.Publish(t.Context(), "key", value); err != nil {
		return nil, err
	}
	next, stop := iter.Pull2(topic.Events(t.Context(), "key", start))
	defer stop()
	event, err, _ := next()
	return event.Value, err
}
