package codegen_test

import (
	"context"
	"fmt"
	"net/http/httptest"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// servedZoo serves the zoo with one more query, "random", which returns an Everything for a seed.
func servedZoo(t *testing.T) (router.Tree, *httptest.Server) {
	t.Helper()
	tree := zoo()
	tree["random"] = procedure.Query(procedure.New(), func(_ context.Context, seed uint64) (Everything, error) {
		return randomOf[Everything](seed), nil
	})
	server := httptest.NewServer(httpadapter.New(router.Must(tree)))
	t.Cleanup(server.Close)
	return tree, server
}

func TestZodOfTheZooCompilesLoadsAndParses(t *testing.T) {
	t.Parallel()
	tree, server := servedZoo(t)
	script := `import type { RPCClient } from './index.js';
import { EverythingSchema, inputs } from './zod.js';

export const send = (rpc: RPCClient, form: unknown) => [
  rpc.echo.query(EverythingSchema.parse(form)),
  rpc.json.query(inputs.json.parse(form)),
  rpc.search.query(inputs.search.parse(form)),
  rpc.leaves.put.mutate(inputs.leaves.put.parse(form)),
  rpc.then.query(inputs.then.parse(form)),
];
inputs.odd.__proto__.__proto__.parse(undefined);
inputs.leaves.put.parse(undefined);

function survives(text: string) {
  const parsed = JSON.stringify(inputs.echo.parse(JSON.parse(text)));
  if (parsed.length !== JSON.stringify(JSON.parse(text)).length) throw new Error('Zod changed ' + text);
}
`
	for seed := range 60 {
		script += fmt.Sprintf("survives(%q);\n", query(t, server, "random", fmt.Sprint(seed)))
	}
	dir := written(t, typeScript(t, tree, codegen.WithZod(), codegen.WithoutReact()))
	writeFile(t, dir, "script.ts", script)
	sparse := map[string]router.Tree{"empty": {}, "none": {"then": tree["then"]}, "bare": {"json": tree["json"]}}
	for name, tree := range sparse {
		require.NoError(t, typeScript(t, tree, codegen.WithZod(), codegen.WithoutReact()).Write(filepath.Join(dir, name)))
	}
	linkNodeModules(t, dir)
	tsc(t, dir, "typescript-7", map[string]any{"noEmit": false, "outDir": "out"})
	output(t, dir, testkit.Program(t, "node"), "out/script.js")
}

func TestZodFilesGoWithTheOption(t *testing.T) {
	dir := written(t, typeScript(t, zoo(), codegen.WithZod(), codegen.WithoutComments()))
	require.FileExists(t, filepath.Join(dir, "zod.ts"))
	require.NoError(t, typeScript(t, zoo(), codegen.WithoutComments()).Write(dir))
	assert.NoFileExists(t, filepath.Join(dir, "zod.ts"))
	assert.NoDirExists(t, filepath.Join(dir, "zod"))
}
