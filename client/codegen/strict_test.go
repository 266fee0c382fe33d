package codegen_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// Mood has a Values method that makes no enum.
type Mood string

func (Mood) Values() []string { return []string{"calm"} }

func TestStrictTypesNameEveryVagueField(t *testing.T) {
	type Vague struct {
		Total  *big.Int
		Totals map[string][]big.Int
		Mood   Mood
		Shape  fmt.Stringer
		Badge  Badge

		Any     any
		Raw     json.RawMessage
		Number  json.Number
		Span    Span
		Payment Payment
	}
	public := procedure.New()
	vague := procedure.Query(public, func(context.Context, Badged) (Vague, error) { return Vague{}, nil },
		procedure.WithErrors(&procedure.Error{Code: "ODD", Details: Mood("")}))
	app := router.Must(router.Tree{"vague": vague})

	want := []string{
		`vague: field Vague.Total: .* wiretype.Decimal\[big.Int\]`,
		`vague: field Vague.Totals: .* wiretype.Decimal\[big.Int\]`,
		`vague: field Vague.Mood: .* func\(\) \[\]Mood`,
		`vague: field Vague.Shape: .* wiretype.Union\[fmt.Stringer\]`,
		`vague: field Vague.Badge: .* wiretype.As\[`,
		`vague: the details of ODD in vague: .* Values`,
	}
	for _, generate := range []generator{codegen.TypeScript, codegen.TRPC, codegen.Go, codegen.OpenAPI, codegen.Manifest} {
		_, err := generate(app, codegen.WithoutComments())
		require.NoError(t, err)

		_, err = generate(app, codegen.WithStrictTypes())
		require.Error(t, err)
		lines := strings.Split(err.Error(), "\n")
		require.Len(t, lines, len(want), err)
		for i, pattern := range want {
			assert.Regexp(t, pattern, lines[i])
		}
	}
}

func TestStrictTypesNarrowOneOf(t *testing.T) {
	t.Parallel()
	type Order struct {
		Sort   string         `json:"sort" validate:"oneof=asc desc,ne=other"`
		Size   *int           `json:"size" validate:"oneof=10 50"`
		Color  Color          `json:"color,omitempty" validate:"oneof=red green"`
		Tags   []string       `json:"tags,omitempty" validate:"dive,omitempty,oneof=a b"`
		Counts map[string]int `json:"counts,omitempty" validate:"dive,keys,oneof=x y,endkeys"`
	}
	type Plain struct {
		Sort string `json:"sort" validate:"oneof=asc desc"`
	}
	public := procedure.New()
	app := router.Must(router.Tree{
		"order": procedure.Query(public, reflectBack[Order]),
		"plain": procedure.Query(public, reflectBack[Plain]),
	})
	dir := t.TempDir()
	generateInto(t, dir, codegen.TypeScript, app, codegen.WithStrictTypes(), codegen.WithZod(), codegen.WithoutReact())
	linkNodeModules(t, dir)
	writeFile(t, dir, "script.ts", readFile(t, "testdata", "strict.ts"))
	tsc(t, dir, "typescript-7", map[string]any{"noEmit": false, "outDir": "out", "types": []string{"node"}})
	output(t, dir, testkit.Program(t, "node"), "out/script.js")
}
