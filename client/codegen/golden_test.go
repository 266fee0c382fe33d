package codegen_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// TestOutputIsStable holds each generator to the bytes that it has written so far, since users commit those.
// The files are long, so only their digests are kept. The generated runtime has tests of its own.
//
// To see what a change did, run the test with -artifacts before and after it, and compare the two folders.
func TestOutputIsStable(t *testing.T) {
	tree := zoo()
	delete(tree, "then") // tRPC can't reach it
	delete(tree["odd"].(router.Tree), "then")
	tree["ruled"] = procedure.Mutation(procedure.New(), reflectBack[Ruled])
	tree["awkward"] = procedure.Query(procedure.New(), reflectBack[Awkward])
	app := router.Must(tree)

	outputs := []struct {
		folder   string
		generate generator
		options  []codegen.Option
		files    []string
	}{
		{"typescript", codegen.TypeScript, []codegen.Option{codegen.WithZod()}, []string{"types.ts", "zod.ts"}},
		{"go", codegen.Go, nil, []string{"client.go", "types.go"}},
		{"openapi", codegen.OpenAPI, nil, []string{"openapi.json"}},
		{"openapi-post", codegen.OpenAPI, []codegen.Option{codegen.WithPostQueries()}, []string{"openapi.json"}},
		{"trpc", codegen.TRPC, nil, []string{"trpc.ts"}},
		{"superjson", codegen.TRPC, []codegen.Option{codegen.WithSuperJSON()}, []string{"trpc.ts"}},
	}
	var digests strings.Builder
	for _, output := range outputs {
		files, err := output.generate(app, output.options...)
		require.NoError(t, err)
		dir := filepath.Join(t.ArtifactDir(), output.folder)
		require.NoError(t, files.Write(dir))
		for _, name := range output.files {
			text := readFile(t, dir, name)
			if name == "zod.ts" {
				text = text[strings.Index(text, "\nexport const "):] // the helpers above the schemas are runtime
			}
			fmt.Fprintf(&digests, "%x  %s/%s\n", sha256.Sum256([]byte(text)), output.folder, name)
		}
	}

	if *update {
		require.NoError(t, os.WriteFile("testdata/output.sha256", []byte(digests.String()), 0o600))
	}
	assert.Equal(t, readFile(t, "testdata", "output.sha256"), digests.String(), "run with -update to accept")
}
