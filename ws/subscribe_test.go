package ws_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

// routerOf returns a router whose one subscription is "p". It logs nothing, unless an option gives it a logger.
func routerOf[I, O any](
	handler func(context.Context, I, *procedure.Stream[O]) error, opts ...router.Option,
) *router.Router {
	opts = append([]router.Option{router.WithLogger(zerolog.Nop())}, opts...)
	return router.Must(router.Tree{"p": procedure.Subscription(procedure.New(), handler)}, opts...)
}

func TestASubscribeCarriesListedHeaders(t *testing.T) {
	show := func(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		header := procedure.CallOf(ctx).Header()
		return out.Send(header.Get("X-Tenant") + "," + header.Get("Authorization"))
	}
	app := routerOf(show, router.WithSubscribeHeaders("X-Tenant"))
	p := dial(t, serve(t, ws.New(app)), http.Header{"X-Tenant": {"socket"}})

	tests := []struct{ members, want string }{
		{`"headers":{"x-tenant":"acme"}`, `data a "acme,"`},
		{`"headers":null`, `data a "socket,"`},
		{`"headers":{"X-Tenant":"globex"},"authorization":"t"`, `data a "globex,t"`},
		{`"headers":{"authorization":"t"}`, `data a "socket,t"`},
		{`"headers":{}`, `data a "socket,"`},
		{`"headers":{"Cookie":"id=1"}`, "error a BAD_REQUEST"},
		{`"headers":{"X-Tenant":"a\r\nCookie: id=1"}`, "error a BAD_REQUEST"},
		{`"headers":{"X-Tenant":"a","x-tenant":"b"}`, "error a BAD_REQUEST"},
		{`"headers":{"X-Tenant":7}`, "error a PARSE_ERROR"},
		{`"headers":["X-Tenant"]`, "error a PARSE_ERROR"},
	}
	for _, tt := range tests {
		p.send(`{"type":"subscribe","id":"a","path":"p",%s}`, tt.members)
		require.Equal(t, tt.want, p.next(), tt.members)
		if strings.HasPrefix(tt.want, "data") {
			p.expect("complete a")
		}
	}
}

func TestEveryStringThatASubscriptionKeepsIsLimited(t *testing.T) {
	p := connect(t, testRouter(t))
	long := strings.Repeat("x", 64<<10+1)
	for members, want := range map[string]string{
		fmt.Sprintf(`"id":%q`, long[:4<<10+1]):                  "error PAYLOAD_TOO_LARGE",
		fmt.Sprintf(`"id":"a","authorization":%q`, long):        "error a PAYLOAD_TOO_LARGE",
		fmt.Sprintf(`"id":"a","lastEventId":%q`, long):          "error a PAYLOAD_TOO_LARGE",
		fmt.Sprintf(`"id":"a","headers":{"X-Tenant":%q}`, long): "error a PAYLOAD_TOO_LARGE",
	} {
		p.send(`{"type":"subscribe","path":"tenant.watch",%s}`, members)
		p.expect(want)
	}
}

func TestAnUnknownPathHasAReason(t *testing.T) {
	p := connect(t, testRouter(t))
	p.subscribe("a", "ticks.gone", "null")
	message, err := p.read()
	require.NoError(t, err)
	assert.Contains(t, message, `"reason":"UNKNOWN_PROCEDURE"`)
}

func TestOnlyASubscriberThatAsksGetsPatches(t *testing.T) {
	app := testRouter(t)
	patched := connect(t, app)
	patched.send(`{"type":"subscribe","id":"a","path":"board.live","input":{"key":"k"},"patches":true}`)
	whole := connect(t, app)
	whole.subscribe("a", "board.live", `{"key":"k"}`)
	require.Equal(t, whole.next(), patched.next())

	_, err := router.Call[any](t.Context(), app, "board.set", map[string]any{"key": "k", "id": 3, "text": "edited"})
	require.NoError(t, err)
	message, err := patched.read()
	require.NoError(t, err)
	assert.Regexp(t,
		`^{"type":"patch","id":"a","patch":\[{"op":"replace","path":"/rows/\d/text","value":"edited"}\]}$`, message)
	assert.Regexp(t, `^data a {"rows":.*"edited"`, whole.next())
}
