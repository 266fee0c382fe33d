package servicestest

import (
	"flag"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// Golden checks that several runs of export each give the file's content.
func Golden(t *testing.T, file string, export func() ([]byte, error)) {
	t.Helper()
	for range 5 {
		got, err := export()
		require.NoError(t, err)
		if *update {
			require.NoError(t, os.WriteFile(file, got, 0o644))
		}
		want, err := os.ReadFile(file)
		require.NoError(t, err)
		if !assert.Equal(t, string(want), string(got), "run with -update to accept") {
			return
		}
	}
}
