package kindtest_test

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
)

var update = flag.Bool("update", false, "rewrite testdata/kinds.golden")

// TestEveryKindThroughEveryConsumer holds what each consumer makes of each kind to a file that is short enough
// to read. A carrier must bring the sample back unchanged, or refuse it as the caller's mistake.
func TestEveryKindThroughEveryConsumer(t *testing.T) {
	plain := map[string]string{}
	for _, d := range describers {
		text, err := d.describe(t, samples[schema.String].router(t))
		require.NoError(t, err, d.name)
		plain[d.name] = text
	}

	var report strings.Builder
	for _, kind := range schema.Kinds() {
		t.Run(kind.String(), func(t *testing.T) {
			s, ok := samples[kind]
			require.True(t, ok, "add a sample of this kind, and read what the consumers make of it")
			model, err := schema.Of(reflect.TypeOf(s.input()))
			require.NoError(t, err)
			require.Equal(t, kind, model.Fields[0].Type.Kind)

			app := s.router(t)
			fmt.Fprintf(&report, "%s\n", kind)
			for _, d := range describers {
				text, err := d.describe(t, app)
				fmt.Fprintf(&report, "  %-10s  %s\n", d.name, summary(text, err, plain[d.name]))
			}
			var refusals []string
			for _, c := range carriers {
				result, err := c.carry(t, app, s)
				if err != nil {
					assert.NotContains(t, err.Error(), "INTERNAL", c.name)
					assert.NotEqual(t, schema.String, kind, "%s must carry a string: %v", c.name, err)
					refusals = append(refusals, c.name)
					continue
				}
				assert.JSONEq(t, c.expected(s), result, c.name)
			}
			if refusals != nil {
				fmt.Fprintf(&report, "  refused by  %s\n", strings.Join(refusals, ", "))
			}
		})
	}

	const name = "testdata/kinds.golden"
	if *update {
		require.NoError(t, os.WriteFile(name, []byte(report.String()), 0o600))
	}
	want, err := os.ReadFile(name)
	require.NoError(t, err)
	assert.Equal(t, string(want), report.String(), "run with -update to accept")
}

// summary returns, on one line, the lines that a description has more often than that of a string.
func summary(text string, err error, ofString string) string {
	if err != nil {
		return "refuses: " + strings.Join(strings.Fields(err.Error()), " ")
	}
	shared := map[string]int{}
	for _, line := range linesOf(ofString) {
		shared[line]++
	}
	var own []string
	for _, line := range linesOf(text) {
		shared[line]--
		if shared[line] < 0 && !slices.Contains(own, line) {
			own = append(own, line)
		}
	}
	if own == nil {
		return "nothing that a string lacks"
	}
	return strings.Join(own, " ")
}

// linesOf drops the lines without a word, and of the others their indents and final commas.
func linesOf(text string) []string {
	var lines []string
	for line := range strings.Lines(text) {
		line = strings.TrimSuffix(strings.Join(strings.Fields(line), " "), ",")
		if strings.Trim(line, "{}[]();") != "" {
			lines = append(lines, line)
		}
	}
	return lines
}
