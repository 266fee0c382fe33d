package trpc_test

import (
	"context"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const internal = "INTERNAL_SERVER_ERROR/INTERNAL_ERROR"

var asLines = []string{"Trpc-Accept", "application/jsonl"}

func TestAHandlerThatExitsFailsOnlyItsCall(t *testing.T) {
	exit := func(context.Context, procedure.None) (int, error) {
		runtime.Goexit()
		return 0, nil
	}
	exitLater := func(_ context.Context, _ procedure.None, out *procedure.Stream[int]) error {
		_ = out.Send(1)
		runtime.Goexit()
		return nil
	}
	var log testkit.Log
	s := serve(t, router.Must(router.Tree{
		"exit":  procedure.Query(public, exit),
		"echo":  kit.Echo[string](),
		"watch": procedure.Subscription(public, exitLater),
		"ask":   procedure.StreamingMutation(public, exitLater),
	}, router.WithLogger(zerolog.New(&log))))

	assert.Equal(t, internal, outcomes(t, s.post("exit", "").text))
	assert.Contains(t, log.String(), "Goexit")

	batch := s.post("exit,echo,exit?batch=1", `{"1":"a"}`).text
	assert.Equal(t, "["+internal+" ok "+internal+"]", outcomes(t, batch))
	assert.Contains(t, batch, result(`"a"`))

	lines := s.post("exit,echo?batch=1", `{"1":"a"}`, asLines...).text
	assert.Contains(t, lines, `[0,0,[[{"error":{"message":"An unexpected error occurred"`)
	assert.Contains(t, lines, `[1,0,[[`+result(`"a"`)+"]]]\n")
	assert.Contains(t, s.post("ask?batch=1", "", asLines...).text, `[2,2,{"message":"An unexpected error occurred"`)

	ws := s.dial("")
	ws.send(request("1", "query", "exit", "null"))
	assert.Equal(t, internal, outcomes(t, ws.next()))
	ws.send(request("1", "subscription", "watch", "null"))
	ws.expect(notice("1", "started"), data("1", "1"))
	assert.Contains(t, ws.next(), "INTERNAL_SERVER_ERROR")
	ws.send(request("1", "query", "echo", `"a"`))
	ws.expect(data("1", `"a"`))
}

func TestHeadersOfARefusal(t *testing.T) {
	limited := func(wait time.Duration) *procedure.Procedure {
		return kit.Fails(&procedure.Error{Code: procedure.RateLimited, Message: "Wait", RetryAfter: wait})
	}
	s := serve(t, kit.Router(router.Tree{
		"soon":    limited(2 * time.Second),
		"later":   limited(9 * time.Second),
		"private": kit.Fails(procedure.Errorf(procedure.Unauthorized, "Sign in")),
		"fine":    kit.Echo[procedure.None](),
	}))
	tests := []struct {
		target string
		status int
		header string
		want   string
	}{
		{"soon", 429, "Retry-After", "2"},
		{"soon,later,soon?batch=1", 429, "Retry-After", "9"},
		{"soon,fine?batch=1", 207, "Retry-After", ""},
		{"private", 401, "WWW-Authenticate", "Bearer"},
		{"private,private?batch=1", 401, "WWW-Authenticate", "Bearer"},
	}
	for _, tt := range tests {
		reply := s.get(tt.target)
		assert.Equal(t, tt.status, reply.StatusCode, tt.target)
		assert.Equal(t, tt.want, reply.Header.Get(tt.header), tt.target)
	}
}

func TestADoubledContentTypeIsAccepted(t *testing.T) {
	s := serve(t, kit.Router(router.Tree{"echo": kit.Echo[int]()}))
	doubled := []string{"Content-Type", "application/json, application/json"}
	assert.Equal(t, result("1"), s.post("echo", "1", doubled...).text)
	assert.Equal(t, "["+result("1")+"]", s.post("echo?batch=1", `{"0":1}`, doubled...).text)
}

func TestAnUnknownPathIsLogged(t *testing.T) {
	for name, call := range map[string]func(server){
		"alone":      func(s server) { s.get("gone") },
		"in a batch": func(s server) { s.get("gone?batch=1") },
		"on a socket": func(s server) {
			ws := s.dial("")
			ws.send(request("1", "query", "gone", "null"))
			ws.next()
		},
	} {
		var log testkit.Log
		call(serve(t, router.Must(router.Tree{"echo": kit.Echo[int]()}, router.WithLogger(zerolog.New(&log)))))
		assert.Contains(t, log.String(), `"path":"gone"`, name)
	}
}

func TestADownloadIsRefusedByName(t *testing.T) {
	s := serve(t, kit.Router(router.Tree{"export": kit.ReturnsFile()}))
	ws := s.dial("")
	ws.send(request("1", "query", "export", "null"))
	replies := []string{s.get("export").text, s.get("export?batch=1").text, s.get("export?batch=1", asLines...).text}
	for _, reply := range append(replies, ws.next()) {
		assert.Contains(t, reply, "export returns a file, which tRPC can't carry")
	}
}

func TestAnUnreadFrameOfCallsHoldsLittle(t *testing.T) {
	const calls = 1000
	page := strings.Repeat("x", 256<<10) // 250 MiB in all
	list := func(context.Context, procedure.None) (*string, error) { return &page, nil }
	ws := serve(t, kit.Router(router.Tree{"list": procedure.Query(public, list)})).dial("")
	ws.conn.SetReadLimit(-1)
	requests := make([]string, calls)
	for i := range requests {
		requests[i] = request(strconv.Itoa(i), "query", "list", "null")
	}

	before := testkit.Heap()
	ws.send("[" + strings.Join(requests, ",") + "]")
	for range 3 { // the server is then well into the frame
		ws.next()
	}
	for range 5 {
		assert.Less(t, testkit.Heap()-before, 32<<20)
	}
	for range 50 { // more than the socket's buffers hold, so calls that had to wait go on
		require.Contains(t, ws.next()[:50], `"type":"data"`)
	}
	require.NoError(t, ws.conn.CloseNow())
}

func TestWhatASocketKeepsIsLimited(t *testing.T) {
	hold := func(ctx context.Context, _ string, _ *procedure.Stream[int]) error {
		<-ctx.Done()
		return nil
	}
	app := kit.Router(router.Tree{"hold": procedure.Subscription(public, hold)}, router.WithMaxMessage(128<<10))
	s := serve(t, app)
	huge := `"` + strings.Repeat("x", 100<<10) + `"`
	const tooLarge = "PAYLOAD_TOO_LARGE/PAYLOAD_TOO_LARGE"

	ws := s.dial("")
	ws.send(request(huge, "subscription", "hold", `""`))
	refusal := ws.next()
	assert.Equal(t, tooLarge, outcomes(t, refusal))
	assert.True(t, strings.HasPrefix(refusal, `{"id":null,`), "the id isn't repeated")
	ws.send(request("1", "subscription", "hold", `"","lastEventId":`+huge))
	assert.Equal(t, tooLarge, outcomes(t, ws.next()))

	held := 0
	for ; held < 9; held++ {
		ws.send(request(strconv.Itoa(held), "subscription", "hold", huge))
		if outcome := outcomes(t, ws.next()); outcome != "ok" {
			assert.Equal(t, "TOO_MANY_REQUESTS/RATE_LIMITED", outcome)
			break
		}
	}
	assert.Greater(t, held, 0)
	assert.Less(t, held, 9)

	ws = s.dial("?connectionParams=1")
	ws.send(`{"method":"connectionParams","data":{"authorization":` + huge + `}}`)
	assert.Equal(t, tooLarge, outcomes(t, ws.next()))
	ws.expectClose(websocket.StatusPolicyViolation)
}

func TestConnectionParamsCarryTheListedHeaders(t *testing.T) {
	headers := func(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		h := procedure.CallOf(ctx).Header()
		return out.Send(h.Get("X-Tenant") + "|" + h.Get("X-Forwarded-For") + "|" + h.Get("Authorization"))
	}
	s := serve(t, kit.Router(router.Tree{"headers": procedure.Subscription(public, headers)},
		router.WithSubscribeHeaders("X-Tenant")))
	const params = `{"x-tenant":"acme","X-Forwarded-For":"10.0.0.1","authorization":"Bearer a"}`
	const want = `"acme||Bearer a"`

	assert.Equal(t, connected+"data: "+want+"\n\n"+returned, s.get("headers?"+param("connectionParams", params)).text)
	ws := s.dial("?connectionParams=1")
	ws.send(`{"method":"connectionParams","data":`+params+`}`, request("1", "subscription", "headers", "null"))
	ws.expect(notice("1", "started"), data("1", want))

	broken := s.get("headers?" + param("connectionParams", `{"X-Tenant":"a\r\nb"}`))
	assert.Equal(t, http.StatusBadRequest, broken.StatusCode)
}

func TestASignedInEventStreamIsPrivate(t *testing.T) {
	s := serve(t, standard(t))
	signIn := param("connectionParams", `{"authorization":"Bearer user-token"}`)
	assert.Contains(t, s.open(http.MethodGet, "ticks.private?"+signIn, "").Header.Get("Cache-Control"), "private")
	assert.Equal(t, "no-cache, no-transform", s.post("ticks.count", `{"n":1}`).Header.Get("Cache-Control"))
}
