package vdl_test

import (
	"context"
	"encoding/json"
	"math"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/dialect/vdl"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type note struct {
	Text  string  `json:"text" validate:"min=1"`
	Title *string `json:"title"`
}

func serve(t *testing.T, tree router.Tree, opts ...router.Option) kit.Server {
	return kit.Serve(t, vdl.Must(kit.Router(tree, opts...)))
}

func success(output string) string { return `{"ok":true,"output":` + output + `}` }

func TestOutputs(t *testing.T) {
	server := serve(t, router.Tree{
		"none":    kit.Echo[procedure.None](),
		"note":    kit.Echo[note](),
		"nilNote": kit.Returns[*note](nil, nil),
		"any":     kit.Echo[any](),
		"count":   kit.Echo[*int64](),
		"raw":     kit.Returns(json.RawMessage(`{ "a" : null, "b": 1e400 }`), nil),
	})
	tests := []struct{ name, operation, input, output string }{
		{"no result", "none", ``, `{}`},
		{"white space is no input", "none", " \n", `{}`},
		{"a struct is bare", "note", `{"text":"a","title":"b"}`, `{"text":"a","title":"b"}`},
		{"a nil field", "note", `{"text":"a","title":null}`, `{"text":"a"}`},
		{"a nil struct", "nilNote", `{}`, `{}`},
		{"a scalar is wrapped", "count", `{"value":9223372036854775807}`, `{"value":9223372036854775807}`},
		{"the last value counts", "count", `{"value":"x","other":1,"value":2}`, `{"value":2}`},
		{"a nil scalar", "count", `{}`, `{}`},
		{
			"nulls at every depth",
			"any",
			`{"value":{"a":null,"b":[{"c":null,"d":1,"e":null},{"f":null}],"g":null}}`,
			`{"value":{"b":[{"d":1},{}]}}`,
		},
		{"a null element stays", "any", `{"value":{"a":null,"b":[null,1]}}`, `{"value":{"b":[null,1]}}`},
		{"text that looks like a null", "any", `{"value":{"a\":null":"b\":null"}}`, `{"value":{"a\":null":"b\":null"}}`},
		{"a type that marshals itself", "raw", `{}`, `{"value":{"b":1e400}}`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, success(tt.output), server.Post("Root/"+tt.operation, tt.input).Text)
		})
	}
}

func TestNames(t *testing.T) {
	server := serve(t, router.Tree{"v1": router.Tree{"admin": router.Tree{"daily_stats": kit.Echo[procedure.None]()}}})
	for _, name := range []string{"V1Admin/dailyStats", "v1_admin/DAILY-STATS"} {
		assert.Equal(t, success("{}"), server.Post(name, "").Text, name)
	}
	for _, name := range []string{
		"", "V1Admin", "V1Admin/", "V1Admin/dailyStats/", "more/V1Admin/dailyStats", "v1.admin/dailyStats", "Admin/dailyStats",
	} {
		assert.Contains(t, server.Post(name, "").Text, `"code":"NOT_FOUND"`, name)
	}
}

func TestAnyPrefixWorksOutsideAServeMux(t *testing.T) {
	handler := vdl.Must(kit.Router(router.Tree{"ping": kit.Echo[procedure.None]()}))
	for _, name := range []string{"Root/ping", "a/b/Root/ping"} {
		assert.Equal(t, success("{}"), kit.Record(handler, name, "application/json", nil).Body.String())
	}
}

func TestErrors(t *testing.T) {
	withDetails := func(details any) *procedure.Procedure {
		return kit.Fails(procedure.Errorf(procedure.Conflict, "No").WithDetails(details))
	}
	server := serve(t, router.Tree{
		"object":  withDetails(map[string]int{"a": 1}),
		"array":   withDetails([]int{1}),
		"own":     kit.Fails(&procedure.Error{Code: "NO_FUNDS", Message: "No", Status: http.StatusPaymentRequired}),
		"unnamed": kit.Fails(&procedure.Error{Code: "ODD", Message: "No", Status: 599}),
		"nan":     kit.Returns(math.NaN(), nil),
		"note":    kit.Echo[note](),
		"notes":   kit.Echo[[]note](),
		"any":     kit.Echo[any](),
	}, router.WithMaxDepth(3))
	const invalid = `"category":"ValidationError","code":"VALIDATION_ERROR",` +
		`"message":"Input validation failed","details":{"issues":`
	const malformed = `"category":"BadRequest","code":"PARSE_ERROR","message":`
	tests := []struct{ name, operation, input, want string }{
		{
			"details that are an object",
			"object",
			``,
			`"category":"Conflict","code":"CONFLICT","message":"No","details":{"a":1}`,
		},
		{
			"details that aren't",
			"array",
			``,
			`"category":"Conflict","code":"CONFLICT","message":"No","details":{"value":[1]}`,
		},
		{"a status of the application's", "own", ``, `"category":"PaymentRequired","code":"NO_FUNDS","message":"No"`},
		{"a status without a text", "unnamed", ``, `"category":"InternalServerError","code":"ODD","message":"No"`},
		{
			"a result that can't be sent",
			"nan",
			``,
			`"category":"InternalServerError","code":"INTERNAL_ERROR","message":"An unexpected error occurred"`,
		},
		{
			"paths hide the wrapper",
			"notes",
			`{"value":[{}]}`,
			invalid + `[{"path":[0,"text"],"message":"is required","code":"required"}]}`,
		},
		{"no value", "notes", `{}`, invalid + `[{"path":[],"message":"is required","code":"required"}]}`},
		{
			"a misspelt wrapper",
			"any",
			`{"Value":1}`,
			invalid + `[{"path":[],"message":"must be sent in a member spelled \"value\"","code":"misspelled"}]}`,
		},
		{"null for a body", "note", `null`, malformed + `"Expected a JSON object"`},
		{"a bare value", "notes", `[]`, malformed + `"Expected a JSON object"`},
		{"too deep", "any", `{"value":[[[[]]]]}`, malformed + `"The input nests deeper than the limit of 3 levels"`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			reply := server.Post("Root/"+tt.operation, tt.input)
			assert.Equal(t, http.StatusOK, reply.StatusCode)
			assert.JSONEq(t, `{"ok":false,"error":{`+tt.want+`}}`, reply.Text)
		})
	}
}

func TestFailuresOfTransportKeepTheirStatusEvenForAStream(t *testing.T) {
	app := kit.Router(router.Tree{"ticks": ticks(1, nil)}, router.WithMaxMessage(16))
	server := kit.Serve(t, vdl.Must(app))
	check := func(reply kit.Reply, status int, cause string) {
		t.Helper()
		assert.Equal(t, status, reply.StatusCode)
		assert.Equal(t, "application/json", reply.Header.Get("Content-Type"))
		assert.Contains(t, reply.Text, cause)
	}
	put := server.Do(http.MethodPut, "Root/ticks", "{}", asStream...)
	check(put, http.StatusMethodNotAllowed, "use POST")
	assert.Equal(t, "POST", put.Header.Get("Allow"))
	check(
		server.Post("Root/ticks", "{}", append(asStream, "Content-Type", "text/plain")...),
		http.StatusUnsupportedMediaType,
		"text/plain",
	)
	check(server.Post("Root/ticks", strings.Repeat(" ", 17), asStream...), http.StatusRequestEntityTooLarge, "16 bytes")
	require.NoError(t, app.Shutdown(t.Context()))
	check(server.Post("Root/ticks", "{}", asStream...), http.StatusServiceUnavailable, "shutting down")
}

func TestHeadersReachTheCaller(t *testing.T) {
	limited := procedure.New().Guard(func(ctx context.Context) error {
		assert.NoError(t, procedure.CallOf(ctx).SetHeader("X-Left", "0"))
		return &procedure.Error{Code: procedure.RateLimited, Message: "Wait", RetryAfter: 3 * time.Second}
	})
	server := serve(t, router.Tree{
		"call":   procedure.Query(limited, func(_ context.Context, in note) (note, error) { return in, nil }),
		"stream": procedure.Subscription(limited, func(context.Context, note, *procedure.Stream[int]) error { return nil }),
	}, router.WithOrigins("https://app.example"))
	for name, accept := range map[string]string{"Root/call": "application/json", "Root/stream": "text/event-stream"} {
		reply := server.Post(name, "", "Accept", accept, "Origin", "https://app.example")
		assert.Contains(t, reply.Text, `"category":"TooManyRequests"`)
		for header, want := range map[string]string{
			"Content-Type": accept, "Retry-After": "3", "X-Left": "0", "Access-Control-Allow-Origin": "https://app.example",
		} {
			assert.Equal(t, want, reply.Header.Get(header), "%s of %s", header, name)
		}
	}
}

func TestNewReportsEveryMistake(t *testing.T) {
	p := kit.Echo[procedure.None]()
	app := kit.Router(router.Tree{
		"users": router.Tree{"get_all": p, "getAll": p, "2fa": p},
		"root":  router.Tree{"ping": p},
		"ping":  p,
		"café":  router.Tree{"open": p},
	})
	_, err := vdl.New(app, vdl.WithPingInterval(0))
	for _, want := range []string{
		"vdl: users.get_all: users.getAll is called as Users/getAll too",
		"vdl: root.ping: ping is called as Root/ping too",
		"vdl: users.2fa: it would be Users/2fa",
		"vdl: café.open: it would be Café/open",
		"vdl: WithPingInterval must be positive",
	} {
		assert.ErrorContains(t, err, want)
	}
	assert.Panics(t, func() { vdl.Must(app) })
	_, err = vdl.Schema(app)
	assert.ErrorContains(t, err, "users.2fa")
}

func TestSchema(t *testing.T) {
	kit.Golden(t, "testdata/zoo.vdl", func() ([]byte, error) { return vdl.Schema(kit.Zoo()) })
}

func FuzzCall(f *testing.F) {
	for _, body := range []string{
		``, `{}`, `{"text":"a"}`, `{"value":{"a":null,"b":[null,{"c":null}]}}`, `{"Value":1}`, `[`, `null`,
	} {
		f.Add("Root/any", []byte(body))
		f.Add("root/note", []byte(body))
	}
	handler := vdl.Must(kit.Router(router.Tree{"any": kit.Echo[any](), "note": kit.Echo[note]()}))
	f.Fuzz(func(t *testing.T, name string, body []byte) {
		reply := kit.Record(handler, name, "application/json", body)
		var envelope struct {
			OK     bool
			Output map[string]any
			Error  struct{ Code procedure.Code }
		}
		require.Equal(t, http.StatusOK, reply.Code)
		require.NoError(t, json.Unmarshal(reply.Body.Bytes(), &envelope))
		if envelope.OK {
			require.NotNil(t, envelope.Output)
			requireNoNullMember(t, envelope.Output)
		} else {
			require.Contains(
				t,
				[]procedure.Code{procedure.NotFound, procedure.ParseError, procedure.ValidationError},
				envelope.Error.Code,
			)
		}
	})
}

func requireNoNullMember(t *testing.T, v any) {
	switch v := v.(type) {
	case map[string]any:
		for name, member := range v {
			require.True(t, member != nil, "the member %q is null", name)
			requireNoNullMember(t, member)
		}
	case []any:
		for _, element := range v {
			requireNoNullMember(t, element)
		}
	}
}

func TestADoubledContentTypeIsAccepted(t *testing.T) {
	server := serve(t, router.Tree{"note": kit.Echo[note]()})
	reply := server.Post("Root/note", `{"text":"a"}`, "Content-Type", "application/json, application/json")
	assert.Equal(t, success(`{"text":"a"}`), reply.Text)
}

func TestASignedInStreamIsPrivate(t *testing.T) {
	server := serve(t, router.Tree{"ticks": ticks(1, nil)})
	assert.Equal(t, "no-cache", server.Post("Root/ticks", "").Header.Get("Cache-Control"))
	signedIn := server.Post("Root/ticks", "", "Authorization", "Bearer a")
	assert.Equal(t, "private, no-cache", signedIn.Header.Get("Cache-Control"))
}
