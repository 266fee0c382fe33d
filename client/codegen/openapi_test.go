package codegen_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/router"
)

func openAPI(t *testing.T, app *router.Router, opts ...codegen.Option) string {
	t.Helper()
	files, err := codegen.OpenAPI(app, opts...)
	require.NoError(t, err)
	return readFile(t, written(t, files), "openapi.json")
}

// testServer runs the test server in this process.
func testServer(t *testing.T) (*router.Router, *httptest.Server) {
	t.Helper()
	app, err := api.New(api.Stores{}, router.WithLogger(zerolog.Nop()))
	require.NoError(t, err)
	mux, err := api.Mount(app)
	require.NoError(t, err)
	server := httptest.NewServer(mux)
	t.Cleanup(func() {
		assert.NoError(t, app.Shutdown(context.Background()))
		server.Close()
	})
	return app, server
}

// TestOpenAPIWorksWithRealTools validates documents and replies, and calls the test server with openapi-fetch.
func TestOpenAPIWorksWithRealTools(t *testing.T) {
	t.Parallel()
	app, server := testServer(t)
	tree, zooServer := servedZoo(t)
	replies := make([]string, 60)
	for seed := range replies {
		replies[seed] = query(t, zooServer, "random", fmt.Sprint(seed))
	}

	dir := t.TempDir()
	at := codegen.WithServerURL(server.URL + "/api/rpc/")
	linkNodeModules(t, dir)
	writeFile(t, dir, "get.json", openAPI(t, app, at))
	writeFile(t, dir, "post.json", openAPI(t, app, at, codegen.WithPostQueries()))
	writeFile(t, dir, "zoo.json", openAPI(t, router.Must(tree)))
	writeFile(t, dir, "ruled.json", openAPI(t, ruledRouter()))
	writeFile(t, dir, "empty.json", openAPI(t, router.Must(router.Tree{})))
	writeFile(t, dir, "replies.json", "["+strings.Join(replies, ",")+"]")
	runNode(t, dir, "openapi.mjs")

	writeFile(t, dir, "fetch.ts", readFile(t, "testdata", "fetch.ts"))
	tsc(t, dir, "typescript-7", map[string]any{"noEmit": false, "outDir": "out", "types": []string{"node"}})
	output(t, dir, testkit.Program(t, "node"), "out/fetch.js", server.URL+"/api/rpc")
}

func TestOpenAPISays(t *testing.T) {
	text := openAPI(t, router.Must(zoo()), codegen.WithInfo("Zoo", "2"))
	assert.Equal(t, text, openAPI(t, router.Must(zoo()), codegen.WithInfo("Zoo", "2")), "the same on every run")
	var document any
	require.NoError(t, json.Unmarshal([]byte(text), &document))

	for path, want := range map[string]any{
		"info title":                                                   "Zoo",
		"paths /growth":                                                nil,
		"paths /search post":                                           nil,
		"paths /search get operationId":                                "search",
		"paths /search get description":                                "search finds leaves.\n\nDeprecated: Look harder.",
		"paths /leaves.add post deprecated":                            true,
		"paths /leaves.add post responses 409 description":             "`CONFLICT`: Taken",
		"paths /leaves.add post responses 400 description":             "`TOO_GREEN`: Too green\n\n`VALIDATION_ERROR`: Input validation failed",
		"components schemas Color description":                         "Color is an enum of strings.",
		"components schemas PageLeaf properties next deprecated":       true,
		"components schemas PagePageString type":                       "object",
		"components schemas BillingConfig type":                        "object",
		"components schemas MailConfig type":                           "object",
		"components schemas Scalars properties exact type":             "string",
		"components schemas PresenceInput2 properties default default": 10.0,
		"components schemas Presence properties default default":       nil,
	} {
		got := document
		for name := range strings.FieldsSeq(path) {
			require.IsType(t, map[string]any{}, got, path)
			got = got.(map[string]any)[name]
		}
		assert.Equal(t, want, got, path)
	}
}
