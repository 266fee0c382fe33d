package codegen_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
)

var moduleLink = regexp.MustCompile(`(?m)^(?:import|export)( type)? (?:\{[^}]*\}|\*[ \w]*) from '([^']+)';`)

// importsAtRunTime returns what each file in dir imports, apart from types.
func importsAtRunTime(t *testing.T, dir string) map[string][]string {
	t.Helper()
	imports := map[string][]string{}
	require.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		for _, match := range moduleLink.FindAllStringSubmatch(readFile(t, dir, name), -1) {
			if match[1] == "" {
				imports[name] = append(imports[name], match[2])
			}
		}
		return nil
	}))
	return imports
}

func TestFilesImportOnlyPackagesAtRunTime(t *testing.T) {
	dir := written(t, typeScript(t, zoo(), codegen.WithZod(), codegen.WithDates(), codegen.WithQueryCore()))
	assert.Equal(t, map[string][]string{
		"query.ts": {"@tanstack/query-core"},
		"react.ts": {"react", "@tanstack/react-query"},
		"zod.ts":   {"zod"},
	}, importsAtRunTime(t, dir))
	assert.NotContains(t, readFile(t, dir, "query.ts"), "react-query")
	assert.NotContains(t, readFile(t, dir, "react.ts"), "query-core")
}

func TestDefaultOutputHasNoExtras(t *testing.T) {
	dir := written(t, typeScript(t, zoo()))
	assert.NoFileExists(t, filepath.Join(dir, "query.ts"))
	assert.NotContains(t, readFile(t, dir, "index.ts"), "withDates")
	assert.Contains(t, readFile(t, dir, "runtime/index.ts"), "RPCClientError", "a type's name may hide the runtime's")
}

func TestProceduresNameTheirSource(t *testing.T) {
	index := readFile(t, written(t, typeScript(t, zoo())), "index.ts")
	assert.Contains(t, index, "Go: `codegen_test.reflectBack` in zoo_test.go\n")

	index = readFile(t, written(t, typeScript(t, zoo(), codegen.WithoutComments())), "index.ts")
	assert.NotContains(t, index, "zoo_test.go")
}

func TestCompilesUnderCommonConfigurations(t *testing.T) {
	dir := written(t, typeScript(t, zoo(), codegen.WithDates(), codegen.WithQueryCore()))
	linkNodeModules(t, dir)
	off := []string{"exactOptionalPropertyTypes", "noUncheckedIndexedAccess", "verbatimModuleSyntax"}
	tests := []struct {
		name, compiler string
		loose          bool
		options        map[string]any
	}{
		{name: "the strictest", compiler: "typescript-7"},
		{name: "an old Next.js project", compiler: "typescript", loose: true, options: map[string]any{
			"target": "es5", "lib": []string{"dom", "dom.iterable", "esnext"}, "strict": false,
			"module": "esnext", "moduleResolution": "node", "isolatedModules": true,
		}},
		{name: "an old library, without strict", compiler: "typescript-7", loose: true, options: map[string]any{
			"target": "es2016", "strict": false, "module": "esnext", "moduleResolution": "bundler",
		}},
		{name: "a worker", compiler: "typescript-7", options: map[string]any{"lib": []string{"es2022", "webworker"}}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if tt.loose {
				for _, name := range off {
					tt.options[name] = false
				}
			}
			tsc(t, dir, tt.compiler, tt.options)
		})
	}
}
