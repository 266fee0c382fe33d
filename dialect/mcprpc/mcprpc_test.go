package mcprpc_test

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type none = procedure.None

var public = procedure.New()

func mutation[I, O any](f func(context.Context, I) (O, error), opts ...procedure.Option) *procedure.Procedure {
	return procedure.Mutation(public, f, append(opts, mcprpc.Tool())...)
}

func fails(err error, opts ...procedure.Option) *procedure.Procedure {
	return mutation(func(context.Context, none) (int, error) { return 0, err }, opts...)
}

// An agent is the official Go client, connected to a handler on a loopback port.
type agent struct {
	*mcp.ClientSession
	t *testing.T
}

// withHeaders is a transport that adds headers to each request.
type withHeaders struct {
	http.RoundTripper
	header http.Header
}

func (w withHeaders) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	for name, values := range w.header {
		r.Header[name] = values
	}
	return w.RoundTripper.RoundTrip(r)
}

func connect(t *testing.T, handler http.Handler, header http.Header) agent {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	transport := &mcp.StreamableClientTransport{
		Endpoint:   server.URL,
		HTTPClient: &http.Client{Transport: withHeaders{RoundTripper: server.Client().Transport, header: header}},
	}
	session, err := mcp.NewClient(
		&mcp.Implementation{Name: "test", Version: "1"},
		nil,
	).Connect(
		t.Context(),
		transport,
		nil,
	)
	require.NoError(t, err)
	t.Cleanup(func() { _ = session.Close() })
	return agent{ClientSession: session, t: t}
}

func serve(t *testing.T, tree router.Tree, opts ...router.Option) agent {
	t.Helper()
	return connect(t, mcprpc.Must(kit.Router(tree, opts...)), nil)
}

func (a agent) call(name, arguments string) (*mcp.CallToolResult, string) {
	a.t.Helper()
	result, err := a.CallTool(a.t.Context(), &mcp.CallToolParams{Name: name, Arguments: json.RawMessage(arguments)})
	require.NoError(a.t, err)
	require.Len(a.t, result.Content, 1)
	return result, result.Content[0].(*mcp.TextContent).Text
}

func (a agent) succeeds(name, arguments string) string {
	a.t.Helper()
	result, text := a.call(name, arguments)
	require.False(a.t, result.IsError, text)
	return text
}

func (a agent) fails(name, arguments string) string {
	a.t.Helper()
	result, text := a.call(name, arguments)
	require.True(a.t, result.IsError, text)
	require.Nil(a.t, result.StructuredContent)
	return text
}

func (a agent) tools() map[string]*mcp.Tool {
	a.t.Helper()
	tools := map[string]*mcp.Tool{}
	for tool, err := range a.Tools(a.t.Context(), nil) {
		require.NoError(a.t, err)
		tools[tool.Name] = tool
	}
	return tools
}

func asJSON(t *testing.T, value any) string {
	text, err := json.Marshal(value)
	require.NoError(t, err)
	return string(text)
}

func TestOnlyMarkedProceduresAreTools(t *testing.T) {
	var log testkit.Log
	app := router.Must(router.Tree{
		"users":  router.Tree{"get": kit.Echo[none](mcprpc.Tool())},
		"secret": kit.Echo[none](),
	}, router.WithLogger(zerolog.New(&log)))
	a := connect(t, mcprpc.Must(app, mcprpc.WithServerInfo("desk", "2"), mcprpc.WithInstructions("Be brief.")), nil)

	assert.Equal(t, "desk", a.InitializeResult().ServerInfo.Name)
	assert.Equal(t, "Be brief.", a.InitializeResult().Instructions)
	tools := a.tools()
	assert.Len(t, tools, 1)
	assert.Contains(t, tools, "users_get")

	_, err := a.CallTool(t.Context(), &mcp.CallToolParams{Name: "secret"})
	require.ErrorContains(t, err, "unknown tool")
	assert.Contains(t, log.String(), "call to an unknown procedure")
}

func TestToolsAreDescribedByTheModel(t *testing.T) {
	taken := procedure.Errorf(procedure.Conflict, "The title is taken")
	save := func(_ context.Context, in Ticket) (Ticket, error) { return in, nil }
	tools := serve(t, router.Tree{
		"search": procedure.Query(public, search, mcprpc.Tool(), procedure.WithDescription("Finds tickets.")),
		"create": mutation(save, procedure.WithIdempotency(), procedure.WithErrors(taken)),
		"rename": mutation(save, procedure.WithDeprecation("Use create.")),
		"ping":   kit.Echo[none](mcprpc.Tool()),
	}).tools()

	assert.Equal(t, "Finds tickets.", tools["search"].Description)
	assert.Equal(t, "Runs the mutation create.\nMay fail with CONFLICT: The title is taken", tools["create"].Description)
	assert.Equal(t, "Runs the mutation rename.\nDeprecated: Use create.", tools["rename"].Description)

	assert.Equal(t, &mcp.ToolAnnotations{ReadOnlyHint: true, IdempotentHint: true}, tools["search"].Annotations)
	assert.Equal(t, &mcp.ToolAnnotations{IdempotentHint: true}, tools["create"].Annotations)
	assert.Equal(t, &mcp.ToolAnnotations{}, tools["rename"].Annotations)

	assert.JSONEq(t, `{"type":"object","required":["text"],"properties":{
		"text":{"type":"string","minLength":2},
		"limit":{"type":"integer","format":"int64","maximum":50,"default":10}}}`, asJSON(t, tools["search"].InputSchema))
	assert.JSONEq(t, `{"type":"object","required":["value"],
		"properties":{"value":{"type":"array","items":{"$ref":"#/$defs/Ticket"}}},
		"$defs":{"Ticket":{"type":"object","required":["title"],"properties":{"title":{"type":"string"}}}}}`,
		asJSON(t, tools["search"].OutputSchema))
	assert.Contains(t, asJSON(t, tools["create"].InputSchema), `"required":["title"]`)
	assert.Contains(t, asJSON(t, tools["create"].InputSchema), `"idempotencyKey":{`)
	assert.Nil(t, tools["ping"].OutputSchema)
}

func TestInputsAndResultsAreFittedToObjects(t *testing.T) {
	a := serve(t, router.Tree{
		"none":    kit.Echo[none](mcprpc.Tool()),
		"struct":  kit.Echo[Ticket](mcprpc.Tool()),
		"number":  kit.Echo[int64](mcprpc.Tool()),
		"maybe":   kit.Echo[*string](mcprpc.Tool()),
		"payment": kit.Echo[kit.Payment](mcprpc.Tool()),
	})
	tests := []struct{ name, tool, arguments, want string }{
		{"a struct is bare", "struct", `{"title":"a"}`, `{"title":"a"}`},
		{"a number is exact", "number", `{"value":9007199254740993}`, `{"value":9007199254740993}`},
		{"a missing value", "maybe", `{}`, `{"value":null}`},
		{"a union", "payment", `{"value":{"iban":"X","type":"bank"}}`, `{"value":{"type":"bank","iban":"X"}}`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			result, text := a.call(tt.tool, tt.arguments)
			assert.Equal(t, tt.want, text)
			assert.JSONEq(t, tt.want, asJSON(t, result.StructuredContent))
		})
	}
	assert.Equal(t, "Done.", a.succeeds("none", `null`))
}

func TestFailuresAreToolErrors(t *testing.T) {
	taken := procedure.Errorf(procedure.Conflict, "Taken").WithDetails(Ticket{Title: "a"})
	a := serve(t, router.Tree{
		"list":     kit.Echo[[]Search](mcprpc.Tool()),
		"declared": fails(taken, procedure.WithErrors(taken)),
		"limited":  fails(&procedure.Error{Code: procedure.RateLimited, Message: "Wait", RetryAfter: 3 * time.Second}),
		"internal": fails(errors.New("the password is hunter2")),
		"panics":   mutation(func(context.Context, none) (int, error) { panic("hunter2") }),
		"exits": mutation(func(context.Context, none) (int, error) {
			runtime.Goexit()
			return 0, nil
		}),
	})
	const internal = `{"code":"INTERNAL_ERROR","message":"An unexpected error occurred"}`
	assert.Contains(t, a.fails("list", `{"value":[{}]}`), `{"path":["value",0,"text"],"message":"is required"`)
	assert.Contains(t, a.fails("list", `[]`), "Expected a JSON object")
	assert.JSONEq(t, `{"code":"CONFLICT","message":"Taken","details":{"title":"a"}}`, a.fails("declared", `{}`))
	assert.JSONEq(t, `{"code":"RATE_LIMITED","message":"Wait","retryAfterSeconds":3}`, a.fails("limited", `{}`))
	for _, tool := range []string{"internal", "panics", "exits"} {
		assert.JSONEq(t, internal, a.fails(tool, `{}`), tool)
	}
}

func TestCallsPassTheStepsWithTheRequestsCredentials(t *testing.T) {
	find := func(_ context.Context, token string) (string, procedure.Identity, error) {
		return token, procedure.Identity{Subject: token}, nil
	}
	signedIn := procedure.Extend(public, middleware.Bearer(find)).Use(middleware.RateLimit(2, time.Hour))
	me := func(ctx procedure.Context[string], _ none) (string, error) { return ctx.State, nil }
	handler := mcprpc.Must(kit.Router(router.Tree{"me": procedure.Query(signedIn, me, mcprpc.Tool())}))

	assert.Contains(t, connect(t, handler, nil).fails("me", `{}`), "UNAUTHORIZED")
	ada := connect(t, handler, http.Header{"Authorization": {"Bearer ada"}})
	assert.Equal(t, `{"value":"ada"}`, ada.succeeds("me", `{}`))
	assert.Equal(t, `{"value":"ada"}`, ada.succeeds("me", `{}`))
	assert.Contains(t, ada.fails("me", `{}`), "RATE_LIMITED")
}

func TestAnyInstanceAnswersAnyRequest(t *testing.T) {
	var turn atomic.Int64
	alwaysAnother := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		number := turn.Add(1)
		whoami := mutation(func(context.Context, none) (int64, error) { return number, nil })
		mcprpc.Must(kit.Router(router.Tree{"whoami": whoami})).ServeHTTP(w, r)
	})
	a := connect(t, alwaysAnother, nil)
	assert.NotEqual(t, a.succeeds("whoami", `{}`), a.succeeds("whoami", `{}`))
	assert.Empty(t, a.ID())
}

func TestTheKeyArgumentMakesARepeatHarmless(t *testing.T) {
	var runs atomic.Int64
	count := func(context.Context, none) (int64, error) { return runs.Add(1), nil }
	handler := mcprpc.Must(kit.Router(router.Tree{"count": mutation(count, procedure.WithIdempotency())}))
	a := connect(t, handler, nil)
	assert.Equal(t, `{"value":1}`, a.succeeds("count", `{"idempotencyKey":"a"}`))
	assert.Equal(t, `{"value":1}`, a.succeeds("count", `{"idempotencyKey":"a"}`))
	assert.Equal(t, `{"value":2}`, a.succeeds("count", `{"idempotencyKey":"b"}`))
	assert.Contains(t, a.fails("count", `{"idempotencyKey":7}`), "must be a string")
	for _, name := range []string{"idempotency_key", "Idempotency-Key", "IdempotencyKey"} {
		assert.Contains(t, a.fails("count", `{"`+name+`":"a"}`), "spelled idempotencyKey")
	}
	assert.Equal(t, `{"value":3}`, a.succeeds("count", `{}`))

	keyed := connect(t, handler, http.Header{"Idempotency-Key": {"a"}})
	assert.Equal(t, `{"value":1}`, keyed.succeeds("count", `{}`), "the header is a key too")
	assert.Equal(t, `{"value":2}`, keyed.succeeds("count", `{"idempotencyKey":"b"}`), "the argument outranks it")
}

func TestAnInputsOwnKeyFieldMakesARepeatHarmless(t *testing.T) {
	type input struct {
		Key string `json:"idempotency_key"`
	}
	var runs atomic.Int64
	count := func(context.Context, input) (int64, error) { return runs.Add(1), nil }
	a := connect(t, mcprpc.Must(kit.Router(router.Tree{"count": mutation(count, procedure.WithIdempotency())})), nil)
	assert.Equal(t, `{"value":1}`, a.succeeds("count", `{"idempotency_key":"a"}`))
	assert.Equal(t, `{"value":1}`, a.succeeds("count", `{"idempotency_key":"a"}`))
	assert.Equal(t, `{"value":2}`, a.succeeds("count", `{"idempotency_key":"b"}`))
}

func TestNewReportsEveryMistake(t *testing.T) {
	tool := mcprpc.Tool()
	stream := func(context.Context, none, *procedure.Stream[int]) error { return nil }
	long := strings.Repeat("n", 128)
	app := kit.Router(router.Tree{
		"a":        router.Tree{"b": kit.Echo[none](tool)},
		"a_b":      kit.Echo[none](tool),
		long + "1": kit.Echo[none](tool),
		long + "2": kit.Echo[none](tool),
		"watch":    procedure.Subscription(public, stream, tool),
		"ask":      kit.StreamsAnswer(tool),
		"attach":   kit.TakesFile(tool),
		"export":   kit.ReturnsFile(tool),
	})
	_, err := mcprpc.New(app)
	for _, want := range []string{
		"mcprpc: a_b: a.b is the tool a_b too; rename one",
		long + "1 is the tool " + long + " too",
		"mcprpc: watch: it streams",
		"mcprpc: ask: it streams",
		"mcprpc: attach: it takes files",
		"mcprpc: export: it returns a file",
	} {
		assert.ErrorContains(t, err, want)
	}
	assert.Panics(t, func() { mcprpc.Must(app) })
	_, err = mcprpc.New(kit.Router(router.Tree{"ping": kit.Echo[none](tool)}), mcprpc.WithServerInfo("", ""))
	assert.ErrorContains(t, err, "needs both a name and a version")
}
