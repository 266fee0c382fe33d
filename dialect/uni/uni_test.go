package uni_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/dialect/uni"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type search struct {
	Query    string          `json:"query"`
	PageSize int             `json:"pageSize" default:"10"`
	Within   *area           `json:"within,omitempty"`
	Weights  map[string]int8 `json:"weights,omitempty"`
}

type area struct {
	ZipCode string `json:"zipCode"`
}

var echoes = router.Tree{
	"search": kit.Echo[search](),
	"none":   kit.Echo[procedure.None](),
	"any":    kit.Echo[any](),
	"ints":   kit.Echo[[]int](),
	"patch": kit.Echo[struct {
		Name procedure.Optional[string] `json:"name"`
	}](),
}

func serve(t *testing.T, tree router.Tree, opts ...router.Option) kit.Server {
	return kit.Serve(t, uni.Must(kit.Router(tree, opts...)))
}

type failure struct {
	Code                       int
	CodeName, Message, AppCode string
	AppErrorCode               *int
	Details                    json.RawMessage
}

// failureOf returns a JSON reply's error, which must agree with its header.
func failureOf(t *testing.T, reply kit.Reply) (f failure) {
	t.Helper()
	require.NotEqual(t, http.StatusOK, reply.StatusCode, reply.Text)
	require.NoError(t, json.Unmarshal([]byte(reply.Text), &f))
	require.Equal(t, strconv.Itoa(f.Code), reply.Header.Get("X-RPC-Status"))
	return f
}

func TestArguments(t *testing.T) {
	server := serve(t, echoes)
	const full = `{"query":"a","pageSize":3,"within":{"zipCode":"1"},"weights":{"A_b":1}}`
	const short = `{"query":"a","pageSize":10}`
	tests := []struct{ name, method, body, want string }{
		{"by name", "search", `{"request":` + full + `,"query":"ignored"}`, full},
		{"by name without the member", "search", full, full},
		{"by position", "search", `["a",3,{"zipCode":"1"},{"A_b":1}]`, full},
		{
			"any spelling, but not of keys",
			"search",
			`{"QUERY":"a","page size":3,"Within":{"zip-code":"1"},"weights":{"A_b":1}}`,
			full,
		},
		{"positions left out", "search", ` ["a"] `, short},
		{"null positions", "search", `["a",null,null,null]`, short},
		{"an Optional sees null", "patch", `[null]`, `{"name":null}`},
		{"an Optional left out", "patch", `[]`, `{}`},
		{"no arguments", "none", ``, `null`},
		{"a value by name", "ints", `{"request":{"Va lue":[1]}}`, `[1]`},
		{"a value by position", "ints", `[[1]]`, `[1]`},
		{"a value left out", "any", `{"request":{}}`, `null`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			reply := server.Post("Root/"+tt.method, tt.body)
			assert.Equal(t, tt.want, reply.Text)
			assert.Equal(t, "0", reply.Header.Get("X-RPC-Status"))
		})
	}
}

func TestBadArguments(t *testing.T) {
	server := serve(t, echoes, router.WithMaxDepth(3), router.WithMaxMessage(100))
	const invalid, malformed = "INVALID_ARGUMENT_U2", "INVALID_REQUEST_U1"
	tests := []struct{ name, method, body, status, cause string }{
		{
			"too many",
			"search",
			`["a",1,null,null,5]`,
			invalid,
			`5, where the method takes 4 (query, pageSize, within, weights)`,
		},
		{"any for none", "none", `[1]`, invalid, `1, where the method takes 0`},
		{"two for a value", "ints", `[1,2]`, invalid, `takes 1 (value)`},
		{
			"two spellings",
			"search",
			`{"query":"a","page_size":1,"pageSize":2}`,
			invalid,
			`"path":["pageSize"],"message":"is given twice`,
		},
		{"two spellings of value", "any", `{"value":1,"Value":2}`, invalid, `twice, in different spellings`},
		{"paths hide the value", "ints", `[["x"]]`, invalid, `"path":[0]`},
		{"a null request", "none", `{"request":null}`, malformed, `must be an object`},
		{"a null body", "none", `null`, malformed, `must hold the arguments`},
		{"a broken array with too many", "none", `[1,`, malformed, `ends too soon`},
		{"too deep", "any", `[[[[[]]]]]`, malformed, `limit of 3 levels`},
		{"too large", "none", strings.Repeat(" ", 101), malformed, `limit of 100 bytes`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			reply := server.Post("Root/"+tt.method, tt.body)
			assert.Equal(t, tt.status, failureOf(t, reply).CodeName)
			assert.Contains(t, reply.Text, tt.cause)
		})
	}
}

func TestMiddlewareRefusesBeforeArgumentsAreCounted(t *testing.T) {
	closed := procedure.New().Guard(
		func(context.Context) error { return procedure.Errorf(procedure.Unauthorized, "Sign in") },
	)
	server := serve(
		t,
		router.Tree{"locate": procedure.Query(closed, func(_ context.Context, in area) (area, error) { return in, nil })},
	)
	assert.Equal(t, "UNAUTHENTICATED_U13", failureOf(t, server.Post("Root/locate", `[1,2]`)).CodeName)
}

func TestWrongRequests(t *testing.T) {
	watch := procedure.Subscription(
		procedure.New(),
		func(context.Context, area, *procedure.Stream[int]) error { return nil },
	)
	server := serve(t, router.Tree{"watch": watch, "none": echoes["none"]})
	for cause, reply := range map[string]kit.Reply{
		"use POST": server.Do(http.MethodGet, "Root/none", ""), "no streams": server.Post("Root/watch", ""),
	} {
		assert.Contains(t, failureOf(t, reply).Message, cause)
		assert.Equal(t, http.StatusMethodNotAllowed, reply.StatusCode)
		assert.Equal(t, "POST", reply.Header.Get("Allow"))
	}
	form := failureOf(t, server.Post("Root/none", "", "Content-Type", "text/plain"))
	assert.Equal(
		t,
		`Send the header Content-Type: application/json or application/msgpack, not "text/plain"`,
		form.Message,
	)
}

func TestTheLongestTailNamesTheService(t *testing.T) {
	server := serve(t, router.Tree{
		"admin": router.Tree{"who": kit.Returns("admin", nil)},
		"v1":    router.Tree{"admin": router.Tree{"who": kit.Returns("v1", nil)}},
		"café":  router.Tree{"$who": kit.Returns("café", nil)},
	})
	for name, want := range map[string]string{
		"Admin/who": "admin", "com.example.Admin/Who": "admin", "v1.x.Admin/who": "admin",
		"V1Admin/who": "v1", "com.example.v1.Admin/who": "v1", "CAFÉ/$who": "café",
	} {
		assert.Equal(t, strconv.Quote(want), server.Post(name, "").Text, name)
	}
	for _, name := range []string{"", "Admin", "Admin./who", "Admin.x/who", "xAdmin/who", "v1/admin/who"} {
		assert.Equal(t, "NOT_FOUND_U5", failureOf(t, server.Post(name, "")).CodeName, name)
	}
}

func TestNewRefusesPathsThatMatchAlike(t *testing.T) {
	app := kit.Router(router.Tree{"a": router.Tree{"b": echoes}, "a-b": router.Tree{"ANY": echoes["any"]}})
	_, err := uni.New(app)
	assert.EqualError(t, err, "uni: a-b.ANY: a.b.any is called as AB/any too; rename one")
	assert.Panics(t, func() { uni.Must(app) })
}

func TestEveryStatusCanBeRaised(t *testing.T) {
	// Each group is in the order of its numbers, with its HTTP statuses.
	groups := map[int][]uni.Status{
		1000: {
			uni.UserError,
			uni.InvalidRequest,
			uni.InvalidArgument,
			uni.SyntaxError,
			uni.OutOfRange,
			uni.NotFound,
			uni.AlreadyExists,
			uni.NotSupported,
			uni.Unimplemented,
			uni.UnexpectedState,
			uni.InconsistentState,
			uni.Cancelled,
			uni.Aborted,
			uni.Unauthenticated,
			uni.PermissionDenied,
		},
		2000: {
			uni.InternalError, uni.Unknown, uni.Unavailable, uni.Timeout, uni.DeadlineExceeded, uni.Interrupted,
			uni.ServiceStartingUp, uni.ServiceShuttingDown, uni.DataLoss,
		},
		3000: {
			uni.ResourceExhausted, uni.OutOfMemory, uni.ExceededRateLimit, uni.ExceededCPULimit, uni.ExceededMemoryLimit,
			uni.ExceededTimeLimit, uni.ExceededDataSizeLimit, uni.ExceededStorageLimit, uni.ExceededBudget,
		},
	}
	httpStatuses := map[int][]int{
		1000: {400, 400, 400, 400, 400, 404, 409, 405, 501, 412, 412, 400, 409, 401, 403},
		2000: {500, 500, 503, 504, 504, 500, 503, 503, 500},
		3000: {429, 429, 429, 429, 429, 429, 429, 429, 429},
	}
	raise := func(_ context.Context, status uni.Status) (procedure.None, error) {
		return procedure.None{}, status.Errorf("Try %d failed: %w", 2, errors.New("secret"))
	}
	server := serve(t, router.Tree{"raise": procedure.Mutation(procedure.New(), raise)})
	for first, statuses := range groups {
		for i, status := range statuses {
			reply := server.Post("Root/raise", fmt.Sprintf("[%q]", status))
			assert.Equal(
				t,
				failure{Code: first + i, CodeName: string(status), Message: "Try 2 failed", AppCode: string(status)},
				failureOf(t, reply),
			)
			assert.True(t, strings.HasSuffix(string(status), fmt.Sprintf("_%c%d", " UIR"[first/1000], i)), status)
			assert.Equal(t, httpStatuses[first][i], reply.StatusCode, status)
			assert.Equal(t, httpStatuses[first][i], status.Errorf("").Status, "%s on other transports", status)
		}
	}
}

func TestCodesWithoutARowGoByTheirHTTPStatus(t *testing.T) {
	tests := []struct {
		code   procedure.Code
		status int
		want   uni.Status
	}{
		{"OWN", 0, uni.UserError},
		{"OWN", 402, uni.UserError},
		{"OWN", 404, uni.NotFound},
		{"OWN", 405, uni.NotSupported},
		{
			"OWN",
			413,
			uni.InvalidRequest,
		},
		{"OWN", 429, uni.ExceededRateLimit},
		{"OWN", 502, uni.InternalError},
		{"OWN", 504, uni.DeadlineExceeded},
		{
			"SUCCESS_S0",
			0,
			uni.UserError,
		},
		{procedure.EventsLost, 0, uni.UnexpectedState},
		{procedure.NotFound, 410, uni.NotFound},
	}
	for _, tt := range tests {
		server := serve(t, router.Tree{"fail": kit.Fails(&procedure.Error{Code: tt.code, Status: tt.status})})
		assert.Equal(
			t,
			string(tt.want),
			failureOf(t, server.Post("Root/fail", "")).CodeName,
			"%s with %d",
			tt.code,
			tt.status,
		)
	}
}

func TestAppErrorCodeAndRetryAfter(t *testing.T) {
	fail := func(_ context.Context, details json.RawMessage) (procedure.None, error) {
		return procedure.None{}, &procedure.Error{Code: procedure.RateLimited, Details: details, RetryAfter: 2 * time.Second}
	}
	server := serve(t, router.Tree{"fail": procedure.Query(procedure.New(), fail)})
	for details, want := range map[string]*int{
		`{"appErrorCode":-7}`: new(-7), `{"appErrorCode":2147483648}`: nil, `{"appErrorCode":"7"}`: nil,
		`{"appErrorCode":1.5}`: nil, `[7]`: nil,
	} {
		reply := server.Post("Root/fail", "["+details+"]")
		assert.Equal(t, want, failureOf(t, reply).AppErrorCode, details)
		assert.JSONEq(t, details, string(failureOf(t, reply).Details))
		assert.Equal(t, "2", reply.Header.Get("Retry-After"))
	}
}

// After changing the golden file, compile it with Scala 3: scalac -d /tmp testdata/Zoo.scala
func TestScala(t *testing.T) {
	kit.Golden(t, "testdata/Zoo.scala", func() ([]byte, error) { return uni.Scala(kit.Zoo(), "com.example.zoo") })
}

func TestScalaRefusesAPackageThatWouldNotWork(t *testing.T) {
	app := kit.Router(router.Tree{"admin": echoes, "v1": router.Tree{"admin": echoes}})
	for pkg, want := range map[string]string{
		"": "is no Scala package", "com..api": "is no Scala package",
		"my-api": "is no Scala package", "com.type": "is no Scala package",
		"com.example.v1": "calls to com.example.v1.Admin would reach the service V1Admin",
	} {
		_, err := uni.Scala(app, pkg)
		assert.ErrorContains(t, err, want, pkg)
	}
}

func FuzzCall(f *testing.F) {
	for _, body := range []string{
		``, `{"request":{"query":"a"}}`, `["a",1,{"zip_code":"1"},{"k":1}]`, `{"value":1,"VALUE":2}`, `[[1],`, `{"request":1}`,
	} {
		f.Add("com.example.Root/search", []byte(body))
		f.Add("root/any", []byte(body))
	}
	handler := uni.Must(kit.Router(echoes))
	f.Fuzz(func(t *testing.T, name string, body []byte) {
		reply := kit.Record(handler, name, "application/json", body)
		require.Contains(t, []string{"0", "1001", "1002", "1005"}, reply.Header().Get("X-RPC-Status"))
		require.True(t, json.Valid(reply.Body.Bytes()))
	})
}

func TestADoubledContentTypeIsAcceptedAndA401HasAChallenge(t *testing.T) {
	app := kit.Router(router.Tree{"private": kit.Fails(procedure.Errorf(procedure.Unauthorized, "Sign in"))})
	reply := kit.Serve(t, uni.Must(app)).Post("Root/private", "", "Content-Type", "application/json, application/json")
	assert.Equal(t, http.StatusUnauthorized, reply.StatusCode)
	assert.Equal(t, "Bearer", reply.Header.Get("WWW-Authenticate"))
}
