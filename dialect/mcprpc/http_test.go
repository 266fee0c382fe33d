package mcprpc_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const acceptsBoth = "application/json, text/event-stream"

func callOf(tool, arguments string) string {
	return `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"` + tool + `","arguments":` + arguments + `}}`
}

func TestTheRoutersRulesForHTTPApply(t *testing.T) {
	app := kit.Router(router.Tree{"echo": kit.Echo[any](mcprpc.Tool())},
		router.WithMaxMessage(100_000), router.WithMaxDecoded(200_000), router.WithMaxDepth(8),
		router.WithOrigins("https://app.example"))
	server := kit.Serve(t, mcprpc.Must(app))
	plain := callOf("echo", `{"value":1}`)
	tests := []struct {
		name    string
		body    string
		headers []string
		status  int
		want    string
	}{
		{"a doubled type", plain, []string{"Content-Type", "application/json, application/json"}, 200, `{"value":1}`},
		{"another type", plain, []string{"Content-Type", "text/plain"}, 415, "text/plain"},
		{"a listed origin", plain, []string{"Origin", "https://app.example"}, 200, `{"value":1}`},
		{"another origin", plain, []string{"Origin", "https://evil.example"}, 403, "evil.example"},
		{"no JSON", `{"a`, nil, 400, `"code":-32700`},
		{"a batch", "[" + plain + "]", nil, 400, "batches are not supported"},
		{"too long", callOf("echo", `{"value":"`+strings.Repeat("x", 100_000)+`"}`), nil, 413, "100000 bytes"},
		{"too deep", callOf("echo", `{"value":`+strings.Repeat("[", 9)+strings.Repeat("]", 9)+`}`), nil, 0, "8 levels"},
		{
			"too large once decoded", callOf("echo", `{"value":[`+strings.Repeat(`{"":0},`, 10_000)+`0]}`),
			nil, 200, "200000 bytes",
		},
		{
			"a large envelope", `{"jsonrpc":"2.0","id":1,"method":"ping","params":{"_meta":{"a":"` +
				strings.Repeat("x", 70_000) + `"}}}`, nil, 413, "Apart from a tool's arguments",
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			reply := server.Post("", tt.body, append(tt.headers, "Accept", acceptsBoth)...)
			if tt.status != 0 {
				assert.Equal(t, tt.status, reply.StatusCode)
			}
			assert.Contains(t, reply.Text, tt.want)
		})
	}

	get := server.Do(http.MethodGet, "", "", "Accept", acceptsBoth)
	assert.Equal(t, http.StatusMethodNotAllowed, get.StatusCode)
	assert.Equal(t, "POST", get.Header.Get("Allow"))

	require.NoError(t, app.Shutdown(t.Context()))
	assert.Contains(t, server.Post("", plain, "Accept", acceptsBoth).Text, "UNAVAILABLE")
}

func TestAPageCannotReachLoopbackUnderItsOwnName(t *testing.T) {
	server := kit.Serve(t, mcprpc.Must(kit.Router(router.Tree{"ping": kit.Echo[none](mcprpc.Tool())})))
	status := func(host, origin string) int {
		return server.Post("", callOf("ping", "{}"), "Accept", acceptsBoth, "Host", host, "Origin", origin).StatusCode
	}
	assert.Equal(t, http.StatusForbidden, status("rebound.example", "http://rebound.example"))
	assert.Equal(t, http.StatusOK, status("localhost:8080", "http://localhost:8080"))
	assert.Equal(t, http.StatusOK, status("behind-a-proxy.example", ""), "a program sends no origin")
}

func TestAHandlersHeadersReachTheCaller(t *testing.T) {
	set := func(ctx context.Context, _ none) (none, error) {
		return none{}, procedure.CallOf(ctx).SetHeader("X-Left", "3")
	}
	server := kit.Serve(t, mcprpc.Must(kit.Router(router.Tree{"set": mutation(set)})))
	reply := server.Post("", callOf("set", "{}"), "Accept", acceptsBoth)
	assert.Equal(t, "3", reply.Header.Get("X-Left"))
	assert.NotEmpty(t, reply.Header.Get("X-Request-Id"))
}

func TestACallerThatLeavesEndsTheHandler(t *testing.T) {
	began := make(chan struct{})
	ended := make(chan struct{})
	wait := func(ctx context.Context, _ none) (none, error) {
		close(began)
		<-ctx.Done()
		defer close(ended)
		_ = procedure.CallOf(ctx).SetHeader("X-Late", "1") // it must not race with the end of the response
		return none{}, ctx.Err()
	}
	server := kit.Serve(t, mcprpc.Must(kit.Router(router.Tree{"wait": mutation(wait)})))

	ctx, leave := context.WithCancel(t.Context())
	go func() {
		<-began
		leave()
	}()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, server.URL+"/rpc/",
		strings.NewReader(callOf("wait", "{}")))
	require.NoError(t, err)
	request.Header = http.Header{"Accept": {acceptsBoth}, "Content-Type": {"application/json"}}
	_, err = server.Client().Do(request)
	require.ErrorIs(t, err, context.Canceled)
	testkit.Receive(t, ended)
}
