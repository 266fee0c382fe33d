package trpc_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type socket struct {
	server
	conn *websocket.Conn
}

func (s server) dial(query string) socket {
	s.t.Helper()
	conn, _, err := websocket.Dial(s.ctx, s.URL+"/trpc"+query, nil)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = conn.CloseNow() })
	return socket{s, conn}
}

func (s socket) send(frames ...string) {
	s.t.Helper()
	for _, frame := range frames {
		require.NoError(s.t, s.conn.Write(s.ctx, websocket.MessageText, []byte(frame)))
	}
}

func (s socket) next() string {
	s.t.Helper()
	_, frame, err := s.conn.Read(s.ctx)
	require.NoError(s.t, err)
	return string(frame)
}

func (s socket) expect(frames ...string) {
	s.t.Helper()
	for _, want := range frames {
		assert.Equal(s.t, want, s.next())
	}
}

// expectNothing checks that no frame is queued.
func (s socket) expectNothing() {
	s.t.Helper()
	s.send("PING")
	s.expect("PONG")
}

func (s socket) expectClose(status websocket.StatusCode) {
	s.t.Helper()
	_, frame, err := s.conn.Read(s.ctx)
	assert.Equal(s.t, status, websocket.CloseStatus(err), "got %s", frame)
}

func request(id, method, path, input string) string {
	return fmt.Sprintf(`{"id":%s,"method":%q,"params":{"path":%q,"input":%s}}`, id, method, path, input)
}

func stop(id string) string { return `{"id":` + id + `,"method":"subscription.stop"}` }

func notice(id, kind string) string { return `{"id":` + id + `,"result":{"type":"` + kind + `"}}` }

func data(id, value string) string {
	return `{"id":` + id + `,"result":{"type":"data","data":` + value + `}}`
}

// gated returns a router whose mutation "wait" returns once the channel is closed, and whose subscription "idle" sends
// nothing.
func gated(opts ...router.Option) (app *router.Router, running, release chan struct{}) {
	running, release = make(chan struct{}, 1), make(chan struct{})
	return router.Must(router.Tree{
		"wait": procedure.Mutation(public, func(ctx context.Context, _ procedure.None) (string, error) {
			running <- struct{}{}
			select {
			case <-release:
			case <-ctx.Done():
			}
			return "done", ctx.Err()
		}),
		"idle": procedure.Subscription(public, func(ctx context.Context, _ procedure.None, _ *procedure.Stream[int]) error {
			<-ctx.Done()
			return nil
		}),
	}, append(opts, quiet)...), running, release
}

func TestSocketRepeatsIDAndVersion(t *testing.T) {
	ws := serve(t, standard(t)).dial("")
	ws.send(`{"jsonrpc":"2.0","id":"\u0061","method":"query","params":{"path":"nothing"}}`)
	ws.expect(`{"id":"\u0061","jsonrpc":"2.0","result":{"type":"data","data":null}}`)
	ws.send("PONG", "[]", request("-1.5", "query", "echo", "[1]"))
	ws.expect(data("-1.5", "[1]"))
	ws.send(request("1", "query", "users.patch", "{}"))
	assert.Equal(t, "NOT_FOUND/NOT_FOUND", outcomes(t, ws.next()))
}

func TestSocketErrorsKeepTheirID(t *testing.T) {
	ws := serve(t, standard(t, router.WithMaxDepth(2))).dial("")
	for frame, want := range map[string]string{
		request("1", "query", "missing", "null"):                         "NOT_FOUND/NOT_FOUND",
		request("1", "query", "fail.panic", "null"):                      "INTERNAL_SERVER_ERROR/INTERNAL_ERROR",
		request("1", "query", "echo", "[[[]]]"):                          "PARSE_ERROR/PARSE_ERROR",
		request("1", "subscription", "ticks.private", "null"):            "UNAUTHORIZED/UNAUTHORIZED",
		request("1", "subscription", "ticks.fail", `{"lastEventId":[]}`): "BAD_REQUEST/BAD_REQUEST",
	} {
		ws.send(frame)
		got := ws.next()
		assert.Equal(t, want, outcomes(t, got), frame)
		assert.True(t, strings.HasPrefix(got, `{"id":1,"error":`), got)
		ws.expectNothing()
	}
}

func TestSocketEvents(t *testing.T) {
	ws := serve(t, mirrors()).dial("")
	for frame, want := range map[string]string{
		request("1", "subscription", "tracked", "7"): `{"id":1,"result":{"type":"data","id":"p",` +
			`"data":{"id":"p","data":7}}}`,
		request("1", "subscription", "bare", "7"):                                            data("1", "7"),
		request("1", "subscription", "position", `{"lastEventId":"in"}`):                     data("1", `"in"`),
		request("1", "subscription", "position", `{"lastEventId":"in"},"lastEventId":"own"`): data("1", `"own"`),
	} {
		ws.send(frame)
		ws.expect(notice("1", "started"), want, notice("1", "stopped"))
	}
}

func TestMalformedFramesRunNothing(t *testing.T) {
	ws := serve(t, standard(t)).dial("")
	for _, frame := range []string{
		"", `"PING"`, "{", "null", "\"\xff\"", `{"method":"connectionParams","data":null}`,
		request("null", "query", "health", "0"),
		request("{}", "query", "health", "0"),
		request("1", "call", "health", "0"),
		request("1", "query", "health", `0,"lastEventId":1`),
		request(`1,"jsonrpc":"1.0"`, "query", "health", "0"),
		`{"id":1,"method":"query"}`,
		`{"id":1,"method":"query","params":{"path":["health"]}}`,
		"[" + request("1", "query", "missing", "0") + ",[]]",
	} {
		ws.send(frame)
		got := ws.next()
		assert.Equal(t, "PARSE_ERROR/PARSE_ERROR", outcomes(t, got), frame)
		assert.True(t, strings.HasPrefix(got, `{"id":null,`), got)
		ws.expectNothing()
	}
}

func TestSocketIDs(t *testing.T) {
	app, running, release := gated(router.WithMaxCalls(2))
	ws := serve(t, app).dial("")
	idle := func(id string) string { return request(id, "subscription", "idle", "null") }

	ws.send(idle("1"))
	ws.expect(notice("1", "started"))
	for _, again := range []string{idle("1"), request("1", "subscription", "missing", "null")} {
		ws.send(again)
		assert.Equal(t, "BAD_REQUEST/DUPLICATE_ID", outcomes(t, ws.next()))
	}

	ws.send(request(`"1"`, "mutation", "wait", "null"))
	testkit.Receive(t, running)
	ws.send(idle("2"))
	assert.Equal(t, "TOO_MANY_REQUESTS/RATE_LIMITED", outcomes(t, ws.next()))

	ws.send(stop(`"1"`), stop("9")) // a mutation can't be stopped
	ws.expectNothing()
	close(release)
	ws.expect(data(`"1"`, `"done"`))

	ws.send("[" + stop("1") + "," + idle("1") + "]")
	ws.expect(notice("1", "stopped"), notice("1", "started"))
	ws.expectNothing()
}

func TestStopIsAnsweredBeforeTheStart(t *testing.T) {
	stuck := public.Guard(func(ctx context.Context) error {
		<-ctx.Done()
		return nil
	})
	ws := serve(t, router.Must(router.Tree{"slow": procedure.Subscription(stuck, sendAt[int])}, quiet)).dial("")
	ws.send(request("1", "subscription", "slow", "1"), stop("1"))
	ws.expect(notice("1", "stopped"))
	ws.expectNothing()
}

func TestSocketConnectionParams(t *testing.T) {
	s := serve(t, standard(t))
	ws := s.dial("?connectionParams=1")
	ws.expectNothing()
	ws.send(`{"method":"connectionParams","data":{"authorization":"Bearer admin-token"}}`)
	for range 2 {
		ws.send(request("1", "query", "account.me", "null"))
		ws.expect(data("1", `{"name":"admin"}`))
	}

	add := request("1", "mutation", "counter.add", `{"key":"k","by":1}`)
	for _, first := range []string{add, `{"method":"connectionParams"}`, `{"method":"connectionParams","data":{"n":1}}`} {
		ws := s.dial("?connectionParams=1")
		ws.send(first, add)
		assert.Equal(t, "PARSE_ERROR/PARSE_ERROR", outcomes(t, ws.next()))
		ws.expectClose(websocket.StatusPolicyViolation)
	}
	assert.JSONEq(t, `{"result":{"data":{"value":0}}}`, s.post("counter.get", `{"key":"k"}`).text)
}

func TestSocketRefusesOtherOrigins(t *testing.T) {
	s := serve(t, standard(t))
	_, response, err := websocket.Dial(
		s.ctx,
		s.URL,
		&websocket.DialOptions{HTTPHeader: http.Header{"Origin": {"https://other.example"}}},
	)
	require.Error(t, err)
	assert.Equal(t, http.StatusForbidden, response.StatusCode)
}

func TestShutdownFinishesCallsAndAsksForAReconnect(t *testing.T) {
	app, running, release := gated()
	ws := serve(t, app).dial("")
	ws.send(request("1", "subscription", "idle", "null"), request("2", "mutation", "wait", "null"))
	ws.expect(notice("1", "started"))
	testkit.Receive(t, running)

	done := make(chan error, 1)
	go func() { done <- app.Shutdown(ws.ctx) }()
	testkit.Receive(t, opaque.Open(app).Draining.Done())
	ws.expectNothing() // clients up to 11.19 would close the socket on "reconnect", and lose the mutation
	close(release)
	ws.expect(data("2", `"done"`), `{"id":null,"method":"reconnect"}`)
	ws.expectClose(websocket.StatusGoingAway)
	require.NoError(t, testkit.Receive(t, done))
}
