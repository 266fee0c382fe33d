package kindtest_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/dialect/mcprpc"
	"github.com/treerpc/treerpc/dialect/uni"
	"github.com/treerpc/treerpc/dialect/vdl"
	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/httpadapter/explorer"
	"github.com/treerpc/treerpc/router"
)

// A description is what a consumer writes about a router's types. The error is its refusal.
type description func(*testing.T, *router.Router) (string, error)

var describers = []struct {
	name     string
	describe description
}{
	{name: "TypeScript", describe: generated(codegen.TypeScript, "types.ts", "index.ts")},
	{name: "Zod", describe: generated(codegen.TypeScript, "zod.ts")},
	{name: "tRPC", describe: generated(codegen.TRPC, "trpc.ts")},
	{name: "Go", describe: generated(codegen.Go, "types.go", "client.go")},
	{name: "OpenAPI", describe: generated(codegen.OpenAPI, "openapi.json")},
	{name: "manifest", describe: generated(codegen.Manifest, "treerpc.json")},
	{name: "explorer", describe: catalog},
	{name: "MCP", describe: tools},
	{name: "VDL", describe: func(_ *testing.T, app *router.Router) (string, error) {
		text, err := vdl.Schema(app)
		return string(text), err
	}},
	{name: "Scala", describe: func(_ *testing.T, app *router.Router) (string, error) {
		text, err := uni.Scala(app, "api")
		return string(text), err
	}},
	{name: "Volex", describe: func(_ *testing.T, app *router.Router) (string, error) {
		server, err := volex.New(app, volexMethods)
		if err != nil {
			return "", err
		}
		return string(server.Schema("Api")), nil
	}},
}

var volexMethods = map[uint64]string{1: "echo"}

// generated returns the description that some of a generator's files make.
func generated(generate func(*router.Router, ...codegen.Option) (*codegen.Files, error), names ...string) description {
	return func(t *testing.T, app *router.Router) (string, error) {
		files, err := generate(app, codegen.WithZod(), codegen.WithoutReact(), codegen.WithoutComments())
		if err != nil {
			return "", err
		}
		dir := t.TempDir()
		require.NoError(t, files.Write(dir))
		var all []byte
		for _, name := range names {
			text, err := os.ReadFile(filepath.Join(dir, name))
			require.NoError(t, err)
			all = append(all, text...)
		}
		return string(all), nil
	}
}

func catalog(t *testing.T, app *router.Router) (string, error) {
	reply := httptest.NewRecorder()
	explorer.New(app, "/rpc").ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/catalog.json", nil))
	require.Equal(t, http.StatusOK, reply.Code)
	return exampleDay.ReplaceAllString(indented(t, reply.Body.Bytes()), "DAY"), nil
}

// exampleDay matches the day in the explorer's example of a time, which goes by the clock.
var exampleDay = regexp.MustCompile(`\d{4}-\d\d-\d\d`)

func tools(t *testing.T, app *router.Router) (string, error) {
	handler, err := mcprpc.New(app)
	if err != nil {
		return "", err
	}
	list, err := post(t, asMCPClient(handler), "/", `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`, "result", "tools")
	require.NoError(t, err)
	return indented(t, []byte(list)), nil
}

func indented(t *testing.T, text []byte) string {
	var b bytes.Buffer
	require.NoError(t, json.Indent(&b, text, "", " "))
	return b.String()
}
