package codegen_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/internal/test/testkit"
)

// TestDeclaredTypesAreTrue holds a real server's replies, full of random values, against the TypeScript types, tRPC's,
// Zod's schemas and OpenAPI's. The scripts in testdata/declared also try narrowing, files and streams.
func TestDeclaredTypesAreTrue(t *testing.T) {
	t.Parallel()
	app, server := servedDeclaredZoo(t)
	dir := t.TempDir()
	zod := []codegen.Option{codegen.WithZod(), codegen.WithoutReact()}
	generateInto(t, dir, codegen.TypeScript, app, zod...)
	generateInto(t, filepath.Join(dir, "dates"), codegen.TypeScript, app, append(zod, codegen.WithDates())...)
	generateInto(t, dir, codegen.TRPC, app)
	generateInto(t, dir, codegen.OpenAPI, app, codegen.WithServerURL(server.URL+"/api/rpc"))
	assert.Contains(t, readFile(t, dir, "trpc.ts"), "// Left out: 'export', since tRPC has no downloads.")

	var replies []string
	for seed := range 40 {
		reply := query(t, server, "random", fmt.Sprint(seed))
		require.JSONEq(t, reply, query(t, server, "echo", reply), "a result is a good input")
		replies = append(replies, reply)
	}
	list := "[" + strings.Join(replies, ",\n") + "]"
	writeFile(t, dir, "replies.ts", "import type { Declared } from './index.js';\n"+
		"export const replies: Declared[] = "+list+";\n")
	for _, name := range []string{"narrowing.ts", "schemas.ts"} {
		writeFile(t, dir, name, readFile(t, "testdata/declared", name))
	}
	writeFile(t, dir, "openapi.mjs", readFile(t, "testdata/declared", "openapi.mjs"))

	linkNodeModules(t, dir)
	tsc(t, dir, "typescript-7", map[string]any{"noEmit": false, "outDir": "out", "types": []string{"node"}})
	node := testkit.Program(t, "node")
	output(t, dir, node, "out/schemas.js", server.URL)
	output(t, dir, node, "openapi.mjs")
}

func TestGoClientCarriesUnionsFilesAndStreams(t *testing.T) {
	t.Parallel()
	app, server := servedDeclaredZoo(t)
	dir := t.TempDir()
	generateInto(t, filepath.Join(dir, "api"), codegen.Go, app)
	// The client is older than the server by one case.
	types := readFile(t, dir, "api/types.go")
	const newCase = "\t\twiretype.Case[Cash](\"it's cash\"),\n"
	require.Contains(t, types, newCase)
	writeFile(t, dir, "api/types.go", strings.Replace(types, newCase, "", 1))

	lines := runCaller(t, dir, "declared/caller/main.go", server.URL)
	calls := []string{
		"api.Card 4242",
		`api.UnknownPayment it's cash {"type":"it's cash"}`,
		"gold",
		"7 a.txt=first cover.txt=hello",
		"größe.txt exported",
		"a", "b", "DECLINED",
	}
	require.Len(t, lines, len(calls)+40)
	assert.Equal(t, calls, lines[:len(calls)])
	// A value that went through the copied types is what it was, with the cases that the client doesn't know.
	for seed, echoed := range lines[len(calls):] {
		// Under omitzero a pointer to the zero time isn't sent, as in encoding/json.
		want := strings.ReplaceAll(query(t, server, "random", fmt.Sprint(seed)),
			`"expires":"0001-01-01T00:00:00Z"`, `"expires":null`)
		require.JSONEq(t, want, echoed)
	}
}
