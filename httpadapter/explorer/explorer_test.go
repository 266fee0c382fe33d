package explorer_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/httpadapter/explorer"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func echo[T any](_ context.Context, in T) (T, error) { return in, nil }

func query[T any](opts ...procedure.Option) *procedure.Procedure {
	return procedure.Query(procedure.New(), echo[T], opts...)
}

func fetch(t *testing.T, h http.Handler, method, path string) (*http.Response, string) {
	t.Helper()
	server := httptest.NewServer(h)
	defer server.Close()
	request, err := http.NewRequest(method, server.URL+path, nil)
	require.NoError(t, err)
	response, err := server.Client().Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response, string(body)
}

func TestServesUnderAnyPrefix(t *testing.T) {
	page := explorer.New(router.Must(router.Tree{}), "/api/rpc")
	tests := []struct {
		name, method, path string
		status             int
		contentType        string
	}{
		{"the page", "GET", "/dev/api/", 200, "text/html"},
		{"the page, by a redirect", "GET", "/dev/api", 200, "text/html"},
		{"its headers", "HEAD", "/dev/api/", 200, "text/html"},
		{"a module", "GET", "/dev/api/main.js", 200, "text/javascript"},
		{"the styles", "GET", "/dev/api/style.css", 200, "text/css"},
		{"the catalog", "GET", "/dev/api/catalog.json", 200, "application/json"},
		{"no such file", "GET", "/dev/api/explorer.go", 404, "text/plain"},
		{"a POST", "POST", "/dev/api/", 405, "application/json"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			for _, h := range []http.Handler{page, http.StripPrefix("/dev", page)} {
				response, _ := fetch(t, h, tt.method, tt.path)
				assert.Equal(t, tt.status, response.StatusCode)
				assert.Contains(t, response.Header.Get("Content-Type"), tt.contentType)
				assert.Contains(t, response.Header.Get("Content-Security-Policy"), "default-src 'none'; script-src 'self';")
			}
		})
	}
}

func TestPolicyAllowsOnlyTheEndpoint(t *testing.T) {
	for endpoint, want := range map[string]string{
		"/api/rpc":                     `connect-src 'self'$`,
		"https://api.example:8443/rpc": `connect-src 'self' https://api.example:8443 wss://api.example:8443$`,
	} {
		response, _ := fetch(t, explorer.New(router.Must(router.Tree{}), endpoint), "GET", "/")
		assert.Regexp(t, want, response.Header.Get("Content-Security-Policy"))
	}
}

func TestNewRefusesBadEndpoints(t *testing.T) {
	for _, endpoint := range []string{"", "api/rpc", "//api.example/rpc", "ws://api.example", "localhost:8080", "http://a b"} {
		assert.Panics(t, func() { explorer.New(router.Must(router.Tree{}), endpoint) }, endpoint)
	}
}

type color string

func (color) Values() []color { return []color{"red", "green"} }

type folder struct {
	Name     string            `json:"name" validate:"required,max=20"`
	Color    *color            `json:"color"`
	Limit    int               `json:"limit" default:"10"`
	Labels   map[string]string `json:"labels,omitempty" validate:"dive,keys,min=2,endkeys,email"`
	Children []*folder         `json:"children"`
}

type catalog struct {
	Procedures []map[string]any
	Objects    [][]any
}

func catalogOf(t *testing.T, app *router.Router) catalog {
	t.Helper()
	_, body := fetch(t, explorer.New(app, "/rpc"), "GET", "/catalog.json")
	var c catalog
	require.NoError(t, json.Unmarshal([]byte(body), &c))
	return c
}

// assertSays compares a part of the catalog with JSON that leaves out the members that are null or empty lists.
func assertSays(t *testing.T, want string, part any) {
	t.Helper()
	dropEmpty(part)
	got, err := json.Marshal(part)
	require.NoError(t, err)
	assert.JSONEq(t, want, string(got))
}

func dropEmpty(value any) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			dropEmpty(item)
		}
	case map[string]any:
		for name, member := range value {
			dropEmpty(member)
			list, isList := member.([]any)
			if member == nil || isList && len(list) == 0 {
				delete(value, name)
			}
		}
	}
}

func TestCatalogDescribesProcedures(t *testing.T) {
	gone := procedure.Errorf(procedure.NotFound, "It is gone").WithDetails([]int64{})
	app := router.Must(router.Tree{"folders": router.Tree{"get": query[folder](
		procedure.WithDescription("Gets <b>one</b>."),
		procedure.WithDeprecation("Use list."),
		procedure.WithCache(procedure.CachePolicy{Public: true, MaxAge: time.Minute}),
		procedure.WithErrors(gone),
	)}})
	catalog := catalogOf(t, app)

	assertSays(t, `{
		"path": "folders.get", "kind": "query", "result": "value", "description": "Gets <b>one</b>.", "deprecation": "Use list.",
		"cache": "public, max-age=60", "idempotent": false, "positions": false,
		"input": {"label": "Folder", "object": 0},
		"output": {"label": "Folder", "object": 1},
		"errors": [{"code": "NOT_FOUND", "status": 404, "message": "It is gone", "details": {"label": "integer[]"}}],
		"example": {"unmet": "", "json": "{\"name\":\"example\",\"limit\":10,\"children\":[]}"},
		"fullExample": {"unmet": "", "json": "{\"name\":\"example\",\"color\":\"red\",\"limit\":10,\"labels\":{\"example\":\"ada@example.com\"},\"children\":[]}"}
	}`, catalog.Procedures[0])
	assertSays(t, `[
		{"name": "name", "optional": false, "default": "", "shape": {"label": "string"},
			"rules": ["must not be empty", "must be at most 20 characters long"]},
		{"name": "color", "optional": true, "default": "",
			"shape": {"label": "Color | null", "values": ["\"red\"", "\"green\""]}},
		{"name": "limit", "optional": true, "default": "10", "shape": {"label": "integer"}},
		{"name": "labels", "optional": true, "default": "", "shape": {"label": "Record<string, string>"},
			"rules": ["each key must be at least 2 characters long", "each item must be a valid email address"]},
		{"name": "children", "optional": false, "default": "", "shape": {"label": "(Folder | null)[]", "object": 0}}
	]`, catalog.Objects[0])
}

type (
	thread  []comment
	comment struct {
		Replies thread `json:"replies"`
	}
	trie map[string]trie
)

func TestCatalogSaysWhatANamedListOrMapHolds(t *testing.T) {
	tests := []struct {
		name      string
		procedure *procedure.Procedure
		want      string
	}{
		{"a list", query[thread](), `{"label": "Thread", "definitions": ["Thread = Comment[]"], "object": 0}`},
		{"a map of itself", query[trie](), `{"label": "Trie", "definitions": ["Trie = Record<string, Trie>"]}`},
		{"enum keys", query[map[color]int](), `{"label": "Record<Color, integer>", "keys": ["\"red\"", "\"green\""]}`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assertSays(t, tt.want, catalogOf(t, router.Must(router.Tree{"get": tt.procedure})).Procedures[0]["input"])
		})
	}
}

func TestARequiredPointerIsNotLabelledNullable(t *testing.T) {
	type input struct {
		Age *int `json:"age" validate:"required"`
	}
	fields := catalogOf(t, router.Must(router.Tree{"get": query[input]()})).Objects[0]
	assertSays(t, `[{"name": "age", "optional": false, "default": "", "shape": {"label": "integer"}}]`, fields)
}

// Each of these can reach every other, so an example of all the paths between them would be vast.
type (
	links struct {
		A *nodeA `json:"a"`
		B *nodeB `json:"b"`
		C *nodeC `json:"c"`
		D *nodeD `json:"d"`
		E *nodeE `json:"e"`
		F *nodeF `json:"f"`
	}
	nodeA struct{ links }
	nodeB struct{ links }
	nodeC struct{ links }
	nodeD struct{ links }
	nodeE struct{ links }
	nodeF struct{ links }
)

func TestAnExampleOfMutuallyRecursiveTypesIsShort(t *testing.T) {
	example := catalogOf(t, router.Must(router.Tree{"get": query[nodeA]()})).Procedures[0]["fullExample"].(map[string]any)
	assert.Empty(t, example["unmet"])
	assert.Contains(t, example["json"], `"b":{`)
	assert.Less(t, len(example["json"].(string)), 500)
}
