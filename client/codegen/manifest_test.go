package codegen_test

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// manifestZoo uses every member of the format. Add to it, but change nothing: committed manifests describe it.
func manifestZoo() *router.Router {
	type rules struct {
		Name  string         `json:"name" validate:"required,max=50,excludes=@,lucky"`
		Again string         `json:"again" validate:"eqfield=Name"`
		Note  *string        `json:"note" validate:"required_with=Name"`
		Sort  string         `json:"sort" default:"asc" validate:"oneof=asc desc"`
		Tags  map[string]int `json:"tags" validate:"dive,keys,alpha,endkeys,omitempty,gt=1"`
	}
	cache := procedure.WithCache(procedure.CachePolicy{Public: true, MaxAge: time.Minute, StaleWhileRevalidate: time.Hour})
	tree := declaredZoo()
	tree["search"] = zoo()["search"]
	tree["rules"] = taking[rules](procedure.WithIdempotency())
	tree["scalars"] = giving[Scalars](cache)
	tree["custom"] = taking[Custom]()
	return router.Must(tree, router.WithRule("lucky", "must be lucky", func(validator.FieldLevel) bool { return true }))
}

func TestManifestGolden(t *testing.T) {
	manifest := string(manifestOf(t, manifestZoo()))
	if *update {
		writeFile(t, "testdata", "treerpc.json.golden", manifest)
	}
	assert.Equal(t, readFile(t, "testdata", "treerpc.json.golden"), manifest, "run with -update to accept")
}

// TestReleasedManifestsAreRead reads a file of each format. Users have committed their like, so these never change.
func TestReleasedManifestsAreRead(t *testing.T) {
	names, err := filepath.Glob("testdata/manifests/format-*.golden")
	require.NoError(t, err)
	require.NotEmpty(t, names)
	for _, name := range names {
		manifest := readFile(t, "", name)
		changes, err := codegen.Breaking([]byte(manifest), manifestZoo())
		require.NoError(t, err, name)
		assert.Empty(t, changes, name)

		// The file's rules are read too, and not passed over.
		looser := strings.Replace(manifest, `"limit": "50"`, `"limit": "60"`, 1)
		changes, err = codegen.Breaking([]byte(looser), manifestZoo())
		require.NoError(t, err, name)
		require.Len(t, changes, 1, name)
		assert.Equal(t, "input.name", changes[0].Where)
	}
}

func TestARouterDoesNotBreakItself(t *testing.T) {
	tree := zoo()
	tree["ruled"] = procedure.Mutation(procedure.New(), reflectBack[Ruled])
	tree["awkward"] = procedure.Mutation(procedure.New(), reflectBack[Awkward])
	app := router.Must(tree)
	manifest := manifestOf(t, app)

	// A formatter may respell the file, and a later release may add members.
	var content map[string]any
	require.NoError(t, json.Unmarshal(manifest, &content))
	content["later"] = true
	respelled, err := json.Marshal(content)
	require.NoError(t, err)

	for _, data := range [][]byte{manifest, append([]byte("\uFEFF"), respelled...)} {
		changes, err := codegen.Breaking(data, app)
		require.NoError(t, err)
		assert.Empty(t, changes)
	}
}

func TestBreakingRefusesWhatItCannotRead(t *testing.T) {
	withInput := func(input, types string) string {
		return `{"format":1,"types":{` + types + `},"procedures":{"p":{"kind":"query","result":"value",` +
			`"output":{"kind":"none"},"input":` + input + `}}}`
	}
	tests := []struct{ name, manifest, want string }{
		{"empty", "", "isn't a manifest's JSON"},
		{"merge conflict", "<<<<<<< HEAD\n{}", "isn't a manifest's JSON"},
		{"another file", `{"openapi":"3.1.0"}`, `no "format" number`},
		{"later format", `{"format":2,"procedures":[]}`, "format 2, and this treerpc reads up to 1; upgrade"},
		{"no procedures", `{"format":1}`, `"procedures" is missing`},
		{"unknown kind", withInput(`{"kind":"set"}`, ""), `procedure p: the kind "set" is unknown`},
		{"no elements", withInput(`{"kind":"array"}`, ""), "a type is missing"},
		{"no definition", withInput(`{"kind":"ref","name":"A"}`, ""), "type A has no definition"},
		{"circular", withInput(`{"kind":"ref","name":"A"}`, `"A":{"kind":"ref","name":"A"}`), "defined as itself"},
	}
	app := router.Must(router.Tree{"p": giving[int]()})
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := codegen.Breaking([]byte(tt.manifest), app)
			require.ErrorContains(t, err, tt.want)
		})
	}
}

// TestDocsSpecifyTheManifest holds docs/manifest.md, and the fixture, to every member that the format has.
func TestDocsSpecifyTheManifest(t *testing.T) {
	page := readFile(t, filepath.Join(testkit.Root(), "docs"), "manifest.md")
	fixture := readFile(t, "testdata", "treerpc.json.golden")
	format := readFile(t, "internal/manifest", "manifest.go")
	names := regexp.MustCompile(`(?:json:|Kind = )"(\w+)`).FindAllStringSubmatch(format, -1)
	require.NotEmpty(t, names)
	for _, name := range names {
		assert.True(t, strings.Contains(page, "`"+name[1]+"`"), "the page lacks %s", name[1])
		assert.True(t, strings.Contains(fixture, `"`+name[1]+`"`), "manifestZoo doesn't use %s", name[1])
	}
}
