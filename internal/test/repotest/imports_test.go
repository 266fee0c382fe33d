package repotest_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
)

const module = "github.com/treerpc/treerpc/"

func run(t *testing.T, name string, args ...string) []string {
	t.Helper()
	command := exec.CommandContext(t.Context(), name, args...)
	command.Dir, command.Stderr = testkit.Root(), t.Output()
	output, err := command.Output()
	require.NoError(t, err)
	return strings.Split(strings.TrimSpace(string(output)), "\n")
}

// layers returns the rows of the package table in docs/architecture.md, top first.
func layers(t *testing.T) (rows [][]string) {
	page, err := os.ReadFile(filepath.Join(testkit.Root(), "docs", "architecture.md"))
	require.NoError(t, err)
	_, section, _ := strings.Cut(string(page), "## Packages\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(section) {
		if strings.HasPrefix(line, "| `") {
			rows = append(rows, strings.Fields(strings.NewReplacer("`", "", ",", "").Replace(strings.Split(line, "|")[1])))
		}
	}
	return rows
}

// place returns the row and entry of the longest entry that is pkg or a folder above it.
func place(rows [][]string, pkg string) (row int, entry string) {
	for i, entries := range rows {
		for _, e := range entries {
			if strings.HasPrefix(pkg+"/", e+"/") && len(e) > len(entry) {
				row, entry = i, e
			}
		}
	}
	return row, entry
}

func TestImportsPointDownwards(t *testing.T) {
	rows := layers(t)
	for _, line := range run(t, "go", "list", "-f", "{{.ImportPath}} {{join .Imports \" \"}}", "./...") {
		names := strings.Fields(line)
		from := strings.TrimPrefix(names[0], module)
		fromRow, fromEntry := place(rows, from)
		require.NotEmpty(t, fromEntry, "docs/architecture.md doesn't list %s", from)
		for _, name := range names[1:] {
			to, ours := strings.CutPrefix(name, module)
			toRow, toEntry := place(rows, to)
			if !ours || toEntry == fromEntry {
				continue
			}
			assert.Greater(t, toRow, fromRow, "%s imports %s", from, to)
			if fromEntry == "examples" || fromEntry == "internal/testserver" {
				assert.NotContains(t, to, "internal/", "%s must use the public API alone", from)
			}
		}
	}
}

func TestWhatPackagesLink(t *testing.T) {
	linked := func(packages ...string) []string {
		return run(t, "go", slices.Concat([]string{"list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}"}, packages)...)
	}
	allowed := []string{
		module, "github.com/coder/websocket", "github.com/go-json-experiment/json", "github.com/rs/zerolog", "github.com/go-playground/",
		"github.com/gabriel-vasile/mimetype", "github.com/leodido/go-urn", "github.com/mattn/", // those of validator and zerolog
		"golang.org/x/crypto/", "golang.org/x/sys/", "golang.org/x/text/", "golang.org/x/net/publicsuffix", "golang.org/x/sync/",
		"github.com/evanphx/json-patch/",
	}
	for _, pkg := range linked("./procedure", "./router", "./middleware", "./pubsub", "./ws", "./httpadapter", "./client",
		"./client/codegen", "./dialect/trpc", "./dialect/vdl", "./dialect/volex") {
		assert.True(t, slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(pkg, prefix) }), "the core links %s", pkg)
	}
	assert.NotContains(t, linked("./middleware", "./middleware/redisstore", "./middleware/otelrpc", "./pubsub", "./pubsub/redisbroker"), module+"router")
	assert.NotContains(t, linked("./client"), module+"internal/transport/web")
}

func TestAHandlerThatNeedsAUserCannotBeMountedWithoutTheStep(t *testing.T) {
	command := exec.CommandContext(t.Context(), "go", "build", "./testdata/unguarded")
	output, err := command.CombinedOutput()
	require.Error(t, err)
	assert.Equal(t, 1, strings.Count(string(output), "unguarded.go:"), "%s", output)
	assert.Contains(t, string(output), "of me does not match")
}
