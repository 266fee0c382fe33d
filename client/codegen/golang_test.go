package codegen_test

import (
	"context"
	"encoding/json"
	"fmt"
	"go/format"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// Awkward has what would trip a Go generator alone.
type Awkward struct {
	*Inner
	Leaf   `json:"leaf"`
	object `json:"lower"`
	ID     string `json:"outer"`
	Dash   string `json:"-,"` //nolint:staticcheck // the member is called "-"
	Client Client
	New    New
	Users  UsersClient
	Knot   Knot
	Size   Size
	Sizes  map[Size]*Size
	Shade  ColorRed
	Color  Color
}

type (
	Inner struct {
		ID     int `json:"inner"`
		Parent procedure.Optional[[]Awkward]
	}
	Client      Leaf
	New         Leaf
	UsersClient Leaf
	ColorRed    Leaf

	// Size is an enum that is written as text.
	Size int
)

func (Size) Values() []Size                  { return []Size{0, 1} }
func (s Size) MarshalText() ([]byte, error)  { return []byte([]string{"", "extra-large"}[s]), nil }
func (s *Size) UnmarshalText(b []byte) error { *s = Size(min(len(b), 1)); return nil }

// TestGoClientIsCompiledAndCalled puts generated packages in another module, and runs testdata/caller on them.
func TestGoClientIsCompiledAndCalled(t *testing.T) {
	t.Parallel()
	app, server := testServer(t)
	tree, zooServer := servedZoo(t)
	odd := procedure.Query(procedure.New(), reflectBack[Awkward], procedure.WithDescription("Has\x00 a\ufeff\r\n*/ line."),
		procedure.WithErrors(&procedure.Error{Code: "LATE", Details: struct{ At json.Number }{}}))
	awkward := router.Tree{
		"users": router.Tree{"readByte": odd, "conn": odd, "名前": odd, "by-user_id": odd},
		"new":   odd,
	}

	dir := t.TempDir()
	for pkg, app := range map[string]*router.Router{
		"api":     app,
		"zoo":     router.Must(tree),
		"awkward": router.Must(awkward),
		"ruled":   ruledRouter(),
		"empty":   router.Must(router.Tree{}),
	} {
		files, err := codegen.Go(app, codegen.WithPackage(pkg))
		require.NoError(t, err)
		require.NoError(t, files.Write(filepath.Join(dir, pkg)))
		for _, name := range []string{"client.go", "types.go"} {
			code := readFile(t, dir, pkg+"/"+name)
			formatted, err := format.Source([]byte(code))
			require.NoError(t, err)
			assert.Equal(t, string(formatted), code)
		}
	}
	assert.Contains(t, readFile(t, dir, "zoo/client.go"), "// Search finds leaves.\n//\n// Deprecated: Look harder.\n")
	assert.Contains(t, readFile(t, dir, "awkward/client.go"), ") ByUserID(ctx")
	assert.Regexp(t, `SizeExtraLarge +Size = "extra-large"`, readFile(t, dir, "awkward/types.go"))

	lines := runCaller(t, dir, "caller/main.go", server.URL+"/api/rpc", zooServer.URL)
	calls := []string{"User 1 2026", "10 2", "email", "absent null set", "1", "2", "5 5", "<nil> <nil>"}
	require.Len(t, lines, len(calls)+60)
	assert.Equal(t, calls, lines[:len(calls)])
	// A value that went through the copied types means what it did before.
	for seed, echoed := range lines[len(calls):] {
		assert.JSONEq(t, query(t, zooServer, "echo", query(t, zooServer, "random", fmt.Sprint(seed))), echoed)
	}
}

// runCaller makes dir a module with a program from testdata, vets it, and returns the lines that it prints.
func runCaller(t *testing.T, dir, program string, args ...string) []string {
	t.Helper()
	const module = "github.com/treerpc/treerpc"
	writeFile(t, dir, "go.mod", strings.Replace(readFile(t, testkit.Root(), "go.mod"), module, "caller", 1)+
		fmt.Sprintf("\nrequire %s v0.0.0\nreplace %[1]s => %q\n", module, testkit.Root()))
	writeFile(t, dir, "go.sum", readFile(t, testkit.Root(), "go.sum"))
	writeFile(t, dir, "main.go", readFile(t, "testdata", program))

	tool := testkit.Program(t, "go")
	output(t, dir, tool, "vet", "./...")
	linked := string(output(t, dir, tool, "list", "-deps", "./..."))
	assert.NotRegexp(t, `treerpc/(router|httpadapter|ws|internal/(engine|transport/(session|web)|testserver))\b`, linked)
	printed := output(t, dir, tool, append([]string{"run", "."}, args...)...)
	return strings.Split(strings.TrimSpace(string(printed)), "\n")
}

func TestGoRefuses(t *testing.T) {
	ping := procedure.Query(procedure.New(), func(context.Context, int) (int, error) { return 0, nil })
	_, err := codegen.Go(router.Must(router.Tree{"users": router.Tree{"by-id": ping, "byId": router.Tree{"a": ping}}}))
	require.ErrorContains(t, err, "users.by-id and users.byId would both be ByID")

	for _, name := range []string{"go", "my-api", "main"} {
		_, err = codegen.Go(router.Must(router.Tree{}), codegen.WithPackage(name))
		require.ErrorContains(t, err, "WithPackage")
	}
}
