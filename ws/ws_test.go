package ws_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func testRouter(t testing.TB, opts ...router.Option) *router.Router {
	app, err := api.New(api.Stores{}, append(opts, router.WithLogger(zerolog.Nop()))...)
	require.NoError(t, err)
	return app
}

func serve(t testing.TB, h http.Handler) string {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

// A peer is a client that speaks the protocol by hand.
type peer struct {
	*websocket.Conn
	t testing.TB
}

func dial(t testing.TB, url string, header http.Header) peer {
	conn, _, err := websocket.Dial(t.Context(), url, &websocket.DialOptions{HTTPHeader: header})
	require.NoError(t, err)
	conn.SetReadLimit(-1)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return peer{conn, t}
}

func connect(t testing.TB, app *router.Router) peer { return dial(t, serve(t, ws.New(app)), nil) }

func (p peer) send(format string, args ...any) {
	p.t.Helper()
	require.NoError(p.t, p.Write(p.t.Context(), websocket.MessageText, fmt.Appendf(nil, format, args...)))
}

func (p peer) subscribe(id, path, input string) {
	p.t.Helper()
	p.send(`{"type":"subscribe","id":%q,"path":%q,"input":%s}`, id, path, input)
}

func (p peer) read() (string, error) {
	ctx, cancel := context.WithTimeout(p.t.Context(), testkit.Patience)
	defer cancel()
	_, data, err := p.Read(ctx)
	return string(data), err
}

// next returns the next message in short: its type, id, and data, position or error code.
func (p peer) next() string {
	p.t.Helper()
	text, err := p.read()
	require.NoError(p.t, err)
	var m struct {
		Type, ID, EventID string
		Data              json.RawMessage
		Error             struct{ Code string }
	}
	require.NoError(p.t, json.Unmarshal([]byte(text), &m))
	require.NotContains(p.t, text, "hunter2")
	return strings.Join(strings.Fields(fmt.Sprint(m.Type, " ", m.ID, " ", string(m.Data), " ", m.EventID, " ", m.Error.Code)), " ")
}

func (p peer) expect(messages ...string) {
	p.t.Helper()
	for _, want := range messages {
		require.Equal(p.t, want, p.next())
	}
}

func awaitRunning(t *testing.T, app *router.Router, want int64) {
	t.Helper()
	require.Eventually(t, func() bool {
		stats, err := router.Call[api.Stats](t.Context(), app, "debug.stats", nil)
		return err == nil && stats.Running == want
	}, testkit.Patience, 10*time.Millisecond)
}

const never = `{"everyMs":3600000}`

func TestASubscriptionEndsOnceAndFreesItsID(t *testing.T) {
	p := connect(t, testRouter(t))
	p.subscribe("a", "ticks.count", `{"n":2}`)
	p.expect(`data a {"n":1}`, `data a {"n":2}`, "complete a")
	for _, path := range []string{"ticks.fail", "ticks.panic"} {
		p.subscribe("a", path, "null")
		p.expect(`data a {"n":1}`, "error a SUBSCRIPTION_ERROR")
	}
}

func TestNoErrorClosesTheSocket(t *testing.T) {
	p := connect(t, testRouter(t))
	p.subscribe("busy", "ticks.forever", never)
	p.expect(`data busy {"n":1}`)
	for message, want := range map[string]string{
		`nonsense`: "error PARSE_ERROR",
		`[]`:       "error PARSE_ERROR",
		"\"\xff\"": "error PARSE_ERROR",
		`{"type":"subscribe","id":1,"path":"ticks.fail"}`:                   "error PARSE_ERROR",
		`{"type":"subscribe","id":"a"}`:                                     "error a PARSE_ERROR",
		`{"type":"subscribe","id":"a","path":"ticks.fail","lastEventId":1}`: "error a PARSE_ERROR",
		`{"type":"subscribe","id":"a","path":["ticks"]}`:                    "error a NOT_FOUND",
		`{"type":"subscribe","id":"a","path":["health"]}`:                   "error a METHOD_MISMATCH",
		`{"type":"subscribe","id":"a","path":"ticks.count"}`:                "error a VALIDATION_ERROR",
		`{"type":"subscribe","id":"a","path":"ticks.private"}`:              "error a UNAUTHORIZED",
		`{"type":"subscribe","id":"bus\u0079","path":"no.such"}`:            "error busy DUPLICATE_ID",
	} {
		p.send("%s", message)
		assert.Equal(t, want, p.next(), message)
	}
	p.send(`{"type":"unheard-of"}`)
	p.send(`{"type":"unsubscribe","id":"unknown"}`)
	p.send(`{"type":"ping"}`)
	p.expect("pong")
}

func TestMessagesTakeEffectInOrder(t *testing.T) {
	app := testRouter(t, router.WithMaxCalls(2))
	p := connect(t, app)
	for range 200 {
		p.subscribe("a", "ticks.forever", `{"everyMs":0,"padding":1}`)
		p.send(`{"type":"unsubscribe","id":"a"}`)
	}
	p.subscribe("a", "ticks.count", `{"n":2}`)
	for message := p.next(); message != `data a {"n":1}`; message = p.next() {
		require.Contains(t, message, `"pad"`)
	}
	p.expect(`data a {"n":2}`, "complete a")
	awaitRunning(t, app, 0)

	for _, id := range []string{"1", "2"} {
		p.subscribe(id, "ticks.forever", never)
		p.expect("data " + id + ` {"n":1}`)
	}
	p.subscribe("3", "ticks.forever", never)
	p.expect("error 3 RATE_LIMITED")
	require.NoError(t, p.CloseNow())
	awaitRunning(t, app, 0)
}

func TestCredentialsHoldForOneSubscription(t *testing.T) {
	p := connect(t, testRouter(t))
	p.send(`{"type":"subscribe","id":"a","path":"ticks.private","authorization":"Bearer short-token"}`)
	p.expect(`data a {"n":1}`)
	for message := p.next(); message != "error a UNAUTHORIZED"; message = p.next() {
		require.Contains(t, message, "data a")
	}
	p.subscribe("b", "ticks.private", "null")
	p.expect("error b UNAUTHORIZED")
}

func TestPositionsGoOnlyToClientsThatAsk(t *testing.T) {
	type key struct{}
	sockets := ws.New(router.Must(router.Tree{"p": procedure.Subscription(procedure.New(), func(ctx context.Context, _ any, out *procedure.Stream[any]) error {
		assert.Error(t, procedure.CallOf(ctx).SetHeader("X-A", "1"), "a socket has no response headers")
		assert.NoError(t, out.Mark(out.LastEventID()+"0"))
		return out.SendAt("1", ctx.Value(key{}))
	})}))
	p := dial(t, serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		sockets.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), key{}, "outer")))
	})), nil)
	p.subscribe("a", "p", "null")
	p.expect(`data a "outer"`, "complete a")
	p.send(`{"type":"subscribe","id":"a","path":"p","lastEventId":"x"}`)
	p.expect("started a", "position a x0", `data a "outer" 1`, "complete a")
}

func TestRefusedUpgrades(t *testing.T) {
	app := testRouter(t)
	status := func(h http.Handler, origin string) int {
		url := serve(t, h)
		conn, response, err := websocket.Dial(t.Context(), url, &websocket.DialOptions{HTTPHeader: http.Header{"Origin": {strings.Replace(origin, "own", url, 1)}}})
		if err == nil {
			require.NoError(t, conn.CloseNow())
		}
		return response.StatusCode
	}
	for origin, want := range map[string]int{"own": 101, "https://app.example": 101, "http://app.example": 403, "null": 403, "own.evil": 403} {
		assert.Equal(t, want, status(ws.New(app), origin), origin)
	}
	assert.Equal(t, 501, status(http.TimeoutHandler(ws.New(app), time.Minute, ""), "own"))
	require.NoError(t, app.Shutdown(t.Context()))
	assert.Equal(t, 503, status(ws.New(app), "own"))
}

func TestAnOriginWithoutCredentialsLosesItsCookies(t *testing.T) {
	url := serve(t, ws.New(router.Must(router.Tree{"p": procedure.Subscription(procedure.New(), func(ctx context.Context, _ any, out *procedure.Stream[string]) error {
		return out.Send(procedure.CallOf(ctx).Header().Get("Cookie"))
	})}, router.WithOrigins("*"))))
	for origin, want := range map[string]string{url: `data a "s=1"`, "https://anyone.example": `data a ""`} {
		p := dial(t, url, http.Header{"Origin": {origin}, "Cookie": {"s=1"}})
		p.subscribe("a", "p", "null")
		p.expect(want)
	}
}

func FuzzMessage(f *testing.F) {
	for _, seed := range []string{
		`{"type":"subscribe","id":"a","path":["ticks","fail"],"lastEventId":null,"authorization":"Bearer x"}`,
		`{"type":"subscribe","id":"\ud800","path":"chat.messages","input":{"room":1},"lastEventId":"x"}`, `{"type":"unsubscribe","id":"a"}`, `{"id":`,
	} {
		f.Add(seed)
	}
	url := serve(f, ws.New(testRouter(f)))
	conn, _, err := websocket.Dial(f.Context(), url, nil)
	require.NoError(f, err)
	conn.SetReadLimit(-1)
	f.Cleanup(func() { _ = conn.CloseNow() })
	f.Fuzz(func(t *testing.T, message string) {
		p := peer{conn, t}
		p.send("%s", message)
		p.subscribe("the fuzzer's marker", "no.such", "null")
		for p.next() != "error the fuzzer's marker NOT_FOUND" { //nolint:revive // next checks each message
		}
	})
}
