package httpadapter_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A site is a running server.
type site struct {
	URL string
	t   *testing.T
}

func serve(t *testing.T, h http.Handler) site {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return site{server.URL, t}
}

func testRouter(t testing.TB, opts ...router.Option) *router.Router {
	app, err := api.New(api.Stores{}, append(opts, router.WithLogger(zerolog.Nop()))...)
	require.NoError(t, err)
	return app
}

type reply struct {
	*http.Response
	body  string
	Data  json.RawMessage
	Error struct{ Code, Message string }
}

// do sends a request whose target is written as it goes on the wire. Headers come as names and values in turn.
func (s site) do(method, target string, body io.Reader, headers ...string) reply {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.URL, body)
	require.NoError(s.t, err)
	request.URL.Path, request.URL.RawQuery, _ = strings.Cut(target, "?")
	request.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	require.NoError(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	r := reply{Response: response, body: string(text)}
	if response.Header.Get("Content-Type") == "application/json" && len(text) > 0 {
		require.NoError(s.t, json.Unmarshal(text, &r))
	}
	return r
}

func (s site) get(target string, headers ...string) reply {
	s.t.Helper()
	return s.do(http.MethodGet, target, nil, headers...)
}

func (s site) post(target, body string, headers ...string) reply {
	s.t.Helper()
	return s.do(http.MethodPost, target, strings.NewReader(body), headers...)
}

func TestCalls(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	assert.JSONEq(t, `{"ok":true,"data":null}`, s.get("/?path=nothing&input=").body)
	assert.JSONEq(t, `{"text":"a;b c 100% é"}`, string(s.get(`/?input={"text":"a;b+c+100%+%C3%A9"}&path=text%2Eecho`).Data))
	assert.JSONEq(t, `{"count":9007199254740993}`, string(s.post("/", `{"input":{"count":9007199254740993},"type":"query","path":"text.tally"}`).Data))
	assert.JSONEq(t, `{"nickname":"null"}`, string(s.post("/", `{"path":["users","patch"],"type":"mutation","input":{"nickname":null},"x":1}`).Data))

	head := s.do(http.MethodHead, "/?path=health", nil)
	assert.Equal(t, s.get("/?path=health").ContentLength, head.ContentLength)
	assert.Empty(t, head.body)
}

func TestErrors(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	tests := []struct {
		name   string
		reply  reply
		status int
		code   string
	}{
		{"no path", s.get("/"), 404, "NOT_FOUND"},
		{"a branch", s.get("/?path=users"), 404, "NOT_FOUND"},
		{"a dot in an element", s.post("/", `{"path":["users.get"],"type":"query"}`), 404, "NOT_FOUND"},
		{"a number in a path", s.post("/", `{"path":["users",1],"type":"query"}`), 400, "PARSE_ERROR"},
		{"no type", s.post("/", `{"path":"health"}`), 400, "PARSE_ERROR"},
		{"an array", s.post("/", `[]`), 400, "PARSE_ERROR"},
		{"bad input", s.get("/?path=health&input={"), 400, "PARSE_ERROR"},
		{"a mutation by GET", s.get("/?path=users.patch"), 400, "METHOD_MISMATCH"},
		{"a query as a mutation", s.post("/", `{"path":"health","type":"mutation"}`), 400, "METHOD_MISMATCH"},
		{"a subscription", s.get("/?path=ticks.fail"), 400, "METHOD_NOT_ALLOWED"},
		{"PUT", s.do(http.MethodPut, "/", nil), 405, "METHOD_NOT_ALLOWED"},
		{"invalid", s.get("/?path=users.get"), 400, "VALIDATION_ERROR"},
		{"anonymous, whatever the input", s.get("/?path=account.me&input={"), 401, "UNAUTHORIZED"},
		{"no role", s.get("/?path=v1.admin.stats", "Authorization", "Bearer user-token"), 403, "FORBIDDEN"},
		{"a panic", s.get("/?path=fail.panic"), 500, "INTERNAL_ERROR"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, tt.status, tt.reply.StatusCode)
			assert.Equal(t, tt.code, tt.reply.Error.Code)
			assert.Equal(t, "no-store", tt.reply.Header.Get("Cache-Control"))
			assert.NotContains(t, tt.reply.body, "hunter2")
		})
	}
	assert.JSONEq(t,
		`{"ok":false,"error":{"code":"VALIDATION_ERROR","message":"Input validation failed",
		"details":[{"path":["items",0,"quantity"],"message":"must be at least 1","code":"min"}]}}`,
		s.post("/", `{"path":"orders.place","type":"mutation","input":{"customer":{"email":"a@b.co"},"items":[{"sku":"a","quantity":0,"price":0}]}}`).body)
}

func TestBodiesAsPeopleWriteThem(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	const clean = `{"path":"text.echo","type":"query","input":{"text":"é"}}`
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = zipper.Write([]byte(clean))
	require.NoError(t, zipper.Close())
	var wide []byte
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}

	for name, r := range map[string]reply{
		"BOM":          s.post("/", "\ufeff"+clean),
		"CRLF":         s.post("/", strings.ReplaceAll(clean, ",", ",\r\n\t")+"\r\n"),
		"content type": s.post("/", clean, "Content-Type", "Application/JSON; charset=UTF-8"),
	} {
		assert.JSONEq(t, `{"text":"é"}`, string(r.Data), name)
	}
	for want, replies := range map[string][]reply{
		"UTF-16; send it as UTF-8":       {s.post("/", string(wide)), s.post("/", "\xff\xfe"+string(wide))},
		"the text is empty":              {s.post("/", "")},
		"not valid UTF-8":                {s.post("/", strings.ReplaceAll(clean, "é", "\xe9"))},
		"uncompressed":                   {s.post("/", zipped.String()), s.post("/", zipped.String(), "Content-Encoding", "gzip")},
		"Content-Type: application/json": {s.post("/", clean, "Content-Type", "application/x-www-form-urlencoded")},
	} {
		for _, r := range replies {
			assert.Contains(t, r.Error.Message, want)
		}
	}
}

func TestLimitsCanBeChanged(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t, router.WithMaxMessage(100), router.WithMaxDepth(2), router.WithMaxFaults(2))))
	padded := func(n int) string {
		const body = `{"path":"health","type":"query"}`
		return body + strings.Repeat(" ", n-len(body))
	}
	assert.Equal(t, 200, s.post("/", padded(100)).StatusCode)
	for _, r := range []reply{
		s.post("/", padded(101)),
		s.do(http.MethodPost, "/", io.MultiReader(strings.NewReader(padded(101)))), // chunked
		s.get("/?path=echo&input=" + strings.Repeat("1", 101)),
	} {
		assert.Equal(t, 413, r.StatusCode)
		assert.Contains(t, r.Error.Message, "100 bytes")
	}
	assert.Equal(t, 200, s.post("/", `{"path":"echo","type":"query","input":[[]]}`).StatusCode)
	assert.Contains(t, s.get("/?path=echo&input=[[[]]]").Error.Message, "2 levels")
	assert.Equal(t, 2, strings.Count(s.post("/", `{"path":"users.create","type":"mutation"}`).body, `"path"`))
}

func TestAURLForEachProcedure(t *testing.T) {
	s := serve(t, httpadapter.NewPerProcedure(testRouter(t)))
	assert.JSONEq(t, `{"text":"a"}`, string(s.get(`/any/prefix/text.echo?input={"text":"a"}`).Data))
	assert.JSONEq(t, `{"text":"a"}`, string(s.post("/text.echo", `{"text":"a"}`).Data))
	assert.JSONEq(t, `{"nickname":"absent"}`, string(s.post("/users.patch", "").Data))
	assert.Equal(t, "METHOD_MISMATCH", s.get("/users.patch").Error.Code)
	assert.Equal(t, "METHOD_NOT_ALLOWED", s.post("/ticks.fail", "").Error.Code)
	assert.Equal(t, "NOT_FOUND", s.get("/").Error.Code)
}

func TestContextValuesReachHandlersUnderAnyPrefix(t *testing.T) {
	type key struct{}
	rpc := httpadapter.New(router.Must(router.Tree{"p": procedure.Query(procedure.New(), func(ctx context.Context, _ any) (any, error) {
		return ctx.Value(key{}), nil
	})}))
	s := serve(t, http.StripPrefix("/v2", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rpc.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), key{}, "outer")))
	})))
	assert.JSONEq(t, `"outer"`, string(s.get("/v2/x?path=p").Data))
}

func FuzzRequest(f *testing.F) {
	f.Add(`path=users.get&input={"id":"1"}`, []byte(`{"path":["users","get"],"type":"query","input":{"id":"1"}}`))
	f.Add(`path=echo&input=%5B1e999,%`, []byte(`{"path":"orders.place","type":"mutation","input":{"items":[{},null]}}`))
	f.Add(`input=;&path`, []byte("\ufeff"+`{"path":[],"path":"echo","type":"query","input":"\ud800"}`))
	handler := httpadapter.New(testRouter(f))
	f.Fuzz(func(t *testing.T, query string, body []byte) {
		get := httptest.NewRequest(http.MethodGet, "/", nil)
		get.URL.RawQuery = query
		post := httptest.NewRequest(http.MethodPost, "/", bytes.NewReader(body))
		post.Header.Set("Content-Type", "application/json")
		for _, r := range []*http.Request{get, post} {
			w := httptest.NewRecorder()
			handler.ServeHTTP(w, r)
			var envelope struct{ OK *bool }
			require.NoError(t, json.Unmarshal(w.Body.Bytes(), &envelope))
			require.Equal(t, w.Code == 200, *envelope.OK)
			if w.Code == 500 {
				require.Contains(t, query+string(body), "fail", "only the procedures that mean to fail do")
			}
		}
	})
}

func TestAnInputFieldAsAParameterIsRefused(t *testing.T) {
	perProcedure := serve(t, httpadapter.NewPerProcedure(testRouter(t)))
	for _, r := range []reply{
		perProcedure.get("/users.list?limit=5"),
		serve(t, httpadapter.New(testRouter(t))).get("/?path=users.list&limit=5"),
	} {
		assert.Equal(t, http.StatusBadRequest, r.StatusCode)
		assert.Contains(t, r.Error.Message, `input={"limit":`)
	}
	assert.Contains(t, perProcedure.post("/users.list?limit=5", "").Error.Message, `the body {"limit":`)
	assert.Equal(t, http.StatusOK, perProcedure.get("/users.list?cachebuster=5").StatusCode)
	assert.Equal(t, http.StatusOK, perProcedure.get("/users.list?limit=5&input={}").StatusCode)
}

func TestOnlyAnUnknownPathHasAReason(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	const reason = `"reason":"UNKNOWN_PROCEDURE"`
	assert.Contains(t, s.get("/?path=users.gone").body, reason)
	assert.Contains(t, s.post("/", `{"path":["users","gone"],"type":"mutation"}`).body, reason)
	assert.Contains(t, serve(t, httpadapter.NewPerProcedure(testRouter(t))).post("/users.gone", "").body, reason)
	assert.NotContains(t, s.get(`/?path=users.get&input={"id":"0"}`).body, "reason")
}
