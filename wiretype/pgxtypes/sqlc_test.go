package pgxtypes_test

import (
	"context"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype/pgxtypes/internal/store"
)

func TestOnlyJSONColumnsAreUntyped(t *testing.T) {
	model, err := schema.Of(reflect.TypeFor[store.Specimen]())
	require.NoError(t, err)
	var untyped []string
	for _, f := range model.Fields {
		f.Type.Walk(func(inner *schema.Type, _ *schema.Field) {
			assert.Empty(t, inner.Vague(), f.Name)
			assert.NotEqual(t, schema.Struct, inner.Kind, f.Name)
			if inner.Kind == schema.Any || inner.Kind == schema.JSON && inner.Wire == nil {
				untyped = append(untyped, f.Name)
			}
		})
	}
	assert.Equal(t, []string{"settings", "extra"}, untyped)
}

func TestRowsPassThroughTheTypeScriptClientUnchanged(t *testing.T) {
	server := testkit.StartPostgres(t)
	source := newDatabase(t, server)
	target := newDatabase(t, server)
	rows, err := os.ReadFile(filepath.Join("testdata", "rows.sql"))
	require.NoError(t, err)
	_, err = source.Exec(t.Context(), string(rows))
	require.NoError(t, err)

	list := func(ctx context.Context, _ procedure.None) ([]store.Specimen, error) {
		return store.New(source).ListSpecimens(ctx)
	}
	app := router.Must(router.Tree{
		"list":   procedure.Query(procedure.New(), list),
		"create": procedure.Mutation(procedure.New(), store.New(target).CreateSpecimen),
	})
	api := httptest.NewServer(httpadapter.New(app))
	defer api.Close()

	runWithClient(t, app, "copy", api.URL)
	assert.Equal(t, dump(t, source), dump(t, target))
}

func newDatabase(t *testing.T, server *testkit.Postgres) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), server.NewDatabase(t))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	_, err = conn.Exec(t.Context(), store.Schema)
	require.NoError(t, err)
	return conn
}

// dump returns the rows as PostgreSQL itself writes them.
func dump(t *testing.T, conn *pgx.Conn) []string {
	rows, err := conn.Query(t.Context(), "SELECT specimens::text FROM specimens ORDER BY id")
	require.NoError(t, err)
	texts, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(t, err)
	return texts
}

// runWithClient compiles a script from testdata with the app's generated client, and runs it.
func runWithClient(t *testing.T, app *router.Router, script, url string) {
	modules := filepath.Join(testkit.Root(), "node_modules")
	if _, err := os.Stat(modules); err != nil {
		testkit.Skip(t, "the packages from npm ci")
	}
	dir := t.TempDir()
	files, err := codegen.TypeScript(app, codegen.WithoutReact(), codegen.WithImportExtension(".js"))
	require.NoError(t, err)
	require.NoError(t, files.Write(filepath.Join(dir, "rpc")))
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata")))
	require.NoError(t, os.Symlink(modules, filepath.Join(dir, "node_modules")))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "package.json"), []byte(`{"type":"module"}`), 0o600))

	node := func(args ...string) {
		command := exec.CommandContext(t.Context(), testkit.Program(t, "node"), args...)
		command.Dir = dir
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	node(filepath.Join(modules, "typescript-7", "bin", "tsc"), script+".ts",
		"--strict", "--skipLibCheck", "--target", "es2022", "--module", "nodenext", "--types", "node")
	node(script+".js", url)
}
