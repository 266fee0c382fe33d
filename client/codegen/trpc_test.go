package codegen_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func ExampleTRPC() {
	app := router.Must(router.Tree{"echo": procedure.Query(procedure.New(), reflectBack[string])})
	dir, _ := os.MkdirTemp("", "api")
	defer os.RemoveAll(dir)

	files, err := codegen.TRPC(app)
	if err == nil {
		err = files.Write(dir) // trpc.ts
	}
	if err != nil {
		log.Panic(err)
	}

	entries, _ := os.ReadDir(dir)
	fmt.Println(entries)
	// Output: [- trpc.ts]
}

func trackedOf[In any]() *procedure.Procedure {
	return procedure.Subscription(procedure.New(), func(context.Context, In, *procedure.Stream[Leaf]) error { return nil },
		procedure.WithPositions())
}

func TestTRPCRefusesThen(t *testing.T) {
	_, err := codegen.TRPC(router.Must(zoo()), codegen.WithoutComments())
	require.ErrorContains(t, err, `odd.then.then: a tRPC client can't reach anything named "then"`)
}

// TestTRPCCompiles has tsc check testdata/trpc_usage.ts against the zoo's AppRouter, with and without superjson.
func TestTRPCCompiles(t *testing.T) {
	tree := zoo()
	delete(tree, "then")
	delete(tree["odd"].(router.Tree), "then")
	tree["tracked"] = router.Tree{
		"none":  trackedOf[procedure.None](),
		"empty": trackedOf[struct{}](),
		"text":  trackedOf[string](),
		"maybe": trackedOf[*Leaf](),
	}

	dir := written(t, typeScript(t, tree, codegen.WithoutReact(), codegen.WithoutComments()))
	for folder, write := range map[string]func() (*codegen.Files, error){
		".":         func() (*codegen.Files, error) { return codegen.TRPC(router.Must(tree)) },
		"superjson": func() (*codegen.Files, error) { return codegen.TRPC(router.Must(tree), codegen.WithSuperJSON()) },
		"empty":     func() (*codegen.Files, error) { return codegen.TRPC(router.Must(router.Tree{})) },
	} {
		files, err := write()
		require.NoError(t, err)
		require.NoError(t, files.Write(filepath.Join(dir, folder)))
	}
	assert.FileExists(t, filepath.Join(dir, "index.ts"), "the two generators share a folder")
	assert.Contains(t, readFile(t, dir, "trpc.ts"), "@deprecated Use put.")

	writeFile(t, dir, "usage.ts", readFile(t, "testdata", "trpc_usage.ts"))
	linkNodeModules(t, dir)
	for _, compiler := range []string{"typescript", "typescript-7"} {
		t.Run(compiler, func(t *testing.T) { tsc(t, dir, compiler, nil) })
	}
}
