package existing_test

// Each call here returns its result, which is a string, or else its error's code.

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/router"
)

// serve serves handler for one test, and returns its URL.
func serve(t *testing.T, app *router.Router, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
		defer cancel()
		assert.NoError(t, app.Shutdown(ctx))
		server.Close()
	})
	return server.URL
}

type nativeReply struct {
	ID, Type, Data string
	Error          struct{ Code string }
}

// get makes a native query, and returns the reply's headers too.
func get(t *testing.T, url string, header http.Header) (string, http.Header) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	require.NoError(t, err)
	maps.Copy(request.Header, header)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	var reply nativeReply
	require.NoError(t, json.NewDecoder(response.Body).Decode(&reply))
	return cmp.Or(reply.Error.Code, reply.Data), response.Header
}

type socket struct {
	t     *testing.T
	ctx   context.Context
	conn  *websocket.Conn
	calls int
}

func dial(t *testing.T, url string, header http.Header) *socket {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	t.Cleanup(cancel)
	conn, _, err := websocket.Dial(ctx, url, &websocket.DialOptions{HTTPHeader: header})
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return &socket{t: t, ctx: ctx, conn: conn}
}

// subscribe starts a native subscription, with further members in its message, and returns its first event.
func (s *socket) subscribe(path string, members map[string]any) string {
	s.calls++
	id := strconv.Itoa(s.calls)
	message := map[string]any{"type": "subscribe", "id": id, "path": path}
	maps.Copy(message, members)
	require.NoError(s.t, wsjson.Write(s.ctx, s.conn, message))
	for {
		var reply nativeReply
		require.NoError(s.t, wsjson.Read(s.ctx, s.conn, &reply))
		if reply.ID == id && (reply.Type == "data" || reply.Type == "error") {
			return cmp.Or(reply.Error.Code, reply.Data)
		}
	}
}

// queryTRPC makes a query on a tRPC socket.
func (s *socket) queryTRPC(path string) string {
	s.calls++
	message := map[string]any{"id": s.calls, "method": "query", "params": map[string]any{"path": path}}
	require.NoError(s.t, wsjson.Write(s.ctx, s.conn, message))
	var reply struct {
		Result struct{ Data string }
		Error  struct{ Data struct{ AppCode string } }
	}
	require.NoError(s.t, wsjson.Read(s.ctx, s.conn, &reply))
	return cmp.Or(reply.Error.Data.AppCode, reply.Result.Data)
}
