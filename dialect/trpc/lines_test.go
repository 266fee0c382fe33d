package trpc_test

import (
	"bufio"
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/trpc"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// iterableBegins is how a batch of one streaming mutation begins.
const iterableBegins = `{"0":[[0],[null,0,0]]}
[0,0,[[{"result":0}],["result",0,1]]]
[1,0,[[{"data":0}],["data",1,2]]]
`

func TestAStreamingMutationIsAnAsyncIterable(t *testing.T) {
	conflict := procedure.Errorf(procedure.Conflict, "No")
	sendThenFail := func(_ context.Context, n int, out *procedure.Stream[int]) error {
		for i := range n {
			_ = out.Send(i)
		}
		return conflict
	}
	s := serve(t, kit.Router(router.Tree{
		"ask":  kit.StreamsAnswer(),
		"fail": procedure.StreamingMutation(public, sendThenFail),
		"silent": procedure.StreamingMutation(
			public,
			func(context.Context, int, *procedure.Stream[int]) error { return nil },
		),
	}))
	const shape = `{"message":"No","code":-32009,` +
		`"data":{"code":"CONFLICT","httpStatus":409,"path":"fail","appCode":"CONFLICT"}}`
	tests := []struct{ name, path, input, want string }{
		{"values", "ask", "null", iterableBegins + "[2,1,[[\"a\"]]]\n[2,1,[[\"b\"]]]\n[2,0,[[]]]\n"},
		{"no values", "silent", "0", iterableBegins + "[2,0,[[]]]\n"},
		{"an error after a value", "fail", "1", iterableBegins + "[2,1,[[0]]]\n[2,2," + shape + "]\n"},
		{"an error before any", "fail", "0", `{"0":[[0],[null,0,0]]}` + "\n" + `[0,0,[[{"error":` + shape + "}]]]\n"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, tt.want, s.post(tt.path+"?batch=1", `{"0":`+tt.input+`}`, asLines...).text)
		})
	}
}

func TestStreamedValuesHaveTheirDates(t *testing.T) {
	send := func(_ context.Context, _ procedure.None, out *procedure.Stream[time.Time]) error {
		return out.Send(epoch)
	}
	s := serve(t, kit.Router(router.Tree{"ask": procedure.StreamingMutation(public, send)}), trpc.WithSuperJSON())
	assert.Contains(t, s.post("ask?batch=1", "", asLines...).text, "\n"+wrap("[2,1,[["+when+"]]]", "2.0.0")+"\n")
}

func TestOtherLinksDoNotRunAStreamingMutation(t *testing.T) {
	var runs atomic.Int64
	ask := func(context.Context, procedure.None, *procedure.Stream[int]) error {
		runs.Add(1)
		return nil
	}
	s := serve(t, kit.Router(router.Tree{"ask": procedure.StreamingMutation(public, ask)}))
	ws := s.dial("")
	ws.send(request("1", "mutation", "ask", "null"))
	for _, reply := range []string{s.post("ask", "").text, s.post("ask?batch=1", "").text, ws.next()} {
		assert.Contains(t, reply, "ask streams its result; call it through httpBatchStreamLink")
	}
	ws.send(request("2", "subscription", "ask", "null"))
	assert.Equal(t, "NOT_FOUND/NOT_FOUND", outcomes(t, ws.next()))
	assert.Contains(t, s.get("ask?batch=1", asLines...).text, "METHOD_NOT_SUPPORTED")
	assert.Zero(t, runs.Load())
}

func TestValuesArriveOneByOneUntilTheCallerLeaves(t *testing.T) {
	ended := make(chan struct{})
	ask := func(ctx context.Context, _ procedure.None, out *procedure.Stream[int]) error {
		defer close(ended)
		_ = out.Send(7)
		<-ctx.Done()
		return ctx.Err()
	}
	s := serve(t, kit.Router(router.Tree{"ask": procedure.StreamingMutation(public, ask)}))
	response := s.open("POST", "ask?batch=1", "", asLines...)
	lines := bufio.NewScanner(response.Body)
	for range 4 {
		require.True(t, lines.Scan())
	}
	assert.Equal(t, "[2,1,[[7]]]", lines.Text())
	require.NoError(t, response.Body.Close())
	testkit.Receive(t, ended)
}

func TestSpacesBridgeAStreamingMutationsSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ask := func(_ context.Context, _ procedure.None, out *procedure.Stream[int]) error {
			time.Sleep(31 * time.Second)
			return out.Send(7)
		}
		r := httptest.NewRequest(http.MethodPost, "/ask?batch=1", nil)
		r.Header = http.Header{"Content-Type": {"application/json"}, "Trpc-Accept": {"application/jsonl"}}
		w := httptest.NewRecorder()
		trpc.New(kit.Router(router.Tree{"ask": procedure.StreamingMutation(public, ask)})).ServeHTTP(w, r)
		assert.Contains(t, w.Body.String(), "}\n  [0,0,")
	})
}
