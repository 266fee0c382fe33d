package codegen_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

var update = flag.Bool("update", false, "rewrite the golden files")

func TestTypeScriptGolden(t *testing.T) {
	dir := written(t, typeScript(t, zoo()))
	for _, name := range []string{"index.ts", "types.ts"} {
		if *update {
			writeFile(t, "testdata", name+".golden", readFile(t, dir, name))
		}
		assert.Equal(t, readFile(t, "testdata", name+".golden"), readFile(t, dir, name), "run with -update to accept")
	}
}

func TestWithoutComments(t *testing.T) {
	dir := written(t, typeScript(t, zoo(), codegen.WithoutComments()))
	all := readFile(t, dir, "index.ts") + readFile(t, dir, "types.ts")
	assert.NotContains(t, all, "finds leaves")
	assert.NotContains(t, all, "one of each")
	assert.Contains(t, all, "@deprecated Use put.")
}

func TestGeneratesWithoutTheGoCommand(t *testing.T) {
	t.Setenv("PATH", "")
	types := readFile(t, written(t, typeScript(t, zoo())), "types.ts")
	assert.Contains(t, types, "export type Everything")
	assert.NotContains(t, types, "one of each")
}

func TestCommentsAreFoundFromAnyFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	assert.Contains(t, readFile(t, written(t, typeScript(t, zoo())), "types.ts"), "one of each")
}

func TestWithImportExtension(t *testing.T) {
	for _, extension := range []string{".ts", ""} {
		dir := written(t, typeScript(t, zoo(), codegen.WithImportExtension(extension)))
		assert.Contains(t, readFile(t, dir, "index.ts"), "'./types"+extension+"';")
		for _, pattern := range []string{"*.ts", "*/*.ts"} {
			names, _ := filepath.Glob(filepath.Join(dir, pattern))
			for _, name := range names {
				assert.NotContains(t, readFile(t, "", name), ".js'", name)
			}
		}
	}
}

func TestTypeScriptRefuses(t *testing.T) {
	_, err := codegen.TypeScript(nil)
	require.ErrorContains(t, err, "router is nil")
	_, err = codegen.TypeScript(router.Must(zoo()), codegen.WithImportExtension("js"))
	require.ErrorContains(t, err, `use ".js"`)
}

// TestTypesAreTrue has tsc check a real server's replies, full of random values, against the generated types.
// The same run compiles testdata/usage.ts, and the clients of two routers that leave most of the output empty.
func TestTypesAreTrue(t *testing.T) {
	tree := zoo()
	tree["random"] = procedure.Query(procedure.New(), func(_ context.Context, seed uint64) (Everything, error) {
		return randomOf[Everything](seed), nil
	})
	server := httptest.NewServer(httpadapter.New(router.Must(tree)))
	defer server.Close()

	replies := "import type { Everything } from './index.js';\n"
	for seed := range 60 {
		reply := query(t, server, "random", fmt.Sprint(seed))
		replies += fmt.Sprintf("export const seed%d: Everything = %s;\n", seed, reply)
		// usage.ts has tsc say that an output is a good input, so the server must think so too.
		replies += fmt.Sprintf("export const echo%d: Everything = %s;\n", seed, query(t, server, "echo", reply))
	}

	dir := written(t, typeScript(t, tree))
	writeFile(t, dir, "replies.ts", replies)
	writeFile(t, dir, "usage.ts", readFile(t, "testdata", "usage.ts"))
	for name, tree := range map[string]router.Tree{"empty": {}, "bare": {"json": tree["json"]}} {
		require.NoError(t, typeScript(t, tree, codegen.WithoutReact()).Write(filepath.Join(dir, name)))
	}

	linkNodeModules(t, dir)
	for _, compiler := range []string{"typescript", "typescript-7"} {
		for resolution, module := range map[string]string{"bundler": "esnext", "nodenext": "nodenext"} {
			t.Run(compiler+" "+resolution, func(t *testing.T) {
				tsc(t, dir, compiler, map[string]any{"module": module, "moduleResolution": resolution})
			})
		}
	}
	t.Run("without the DOM", func(t *testing.T) {
		tsc(t, filepath.Join(dir, "bare"), "typescript-7", map[string]any{"lib": []string{"es2022"}, "types": []string{"node"}})
	})
}

// query returns the data of a successful reply.
func query(t *testing.T, server *httptest.Server, path, input string) string {
	t.Helper()
	body := fmt.Sprintf(`{"path":%q,"type":"query","input":%s}`, path, input)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL, strings.NewReader(body))
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/json")
	response, err := server.Client().Do(request)
	require.NoError(t, err)
	defer response.Body.Close()

	var reply struct{ Data, Error json.RawMessage }
	require.NoError(t, json.NewDecoder(response.Body).Decode(&reply))
	require.Equal(t, http.StatusOK, response.StatusCode, "%s: %s", body, reply.Error)
	return string(reply.Data)
}

// linkNodeModules makes dir an ES module package with the project's npm packages.
func linkNodeModules(t testing.TB, dir string) {
	t.Helper()
	modules := filepath.Join(testkit.Root(), "node_modules")
	if _, err := os.Stat(modules); err != nil {
		testkit.Skip(t, "the packages from npm ci")
	}
	require.NoError(t, os.Symlink(modules, filepath.Join(dir, "node_modules")))
	writeFile(t, dir, "package.json", `{"type":"module"}`)
}

// tsc checks all of dir with the compiler from that npm package, under the strictest options and any others given.
func tsc(t testing.TB, dir, compiler string, others map[string]any) (cpu time.Duration) {
	t.Helper()
	options := map[string]any{"target": "es2022", "module": "nodenext", "types": []string{}}
	for name := range strings.FieldsSeq(`noEmit declaration skipLibCheck strict exactOptionalPropertyTypes
		noUncheckedIndexedAccess verbatimModuleSyntax erasableSyntaxOnly noUnusedLocals noUnusedParameters
		noImplicitOverride noImplicitReturns noFallthroughCasesInSwitch noPropertyAccessFromIndexSignature`) {
		options[name] = true
	}
	maps.Copy(options, others)
	config, err := json.Marshal(map[string]any{"compilerOptions": options})
	require.NoError(t, err)
	writeFile(t, dir, "tsconfig.json", string(config))

	script := filepath.Join(testkit.Root(), "node_modules", compiler, "bin", "tsc")
	cmd := exec.CommandContext(t.Context(), testkit.Program(t, "node"), script, "-p", dir)
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out[:min(len(out), 5000)])
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}
