package codegen_test

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
)

// BenchmarkSaveToNewTypes adds a field to a type of the task board, builds its generator and runs that.
// It reports the time of each step, with Go's default build and with the flags in docs/changing-an-api.md.
func BenchmarkSaveToNewTypes(b *testing.B) {
	saved := filepath.Join(testkit.Root(), "examples", "taskboard", "api", "tasks.go")
	source := readFile(b, "", saved)
	opening := regexp.MustCompile(`(?m)^type \w+ struct \{\n`).FindStringIndex(source)
	require.NotNil(b, opening)

	// The go command reads the saved file from an overlay, so the repository stays as it is.
	dir := b.TempDir()
	overlay, err := json.Marshal(map[string]any{"Replace": map[string]string{saved: filepath.Join(dir, "saved.go")}})
	require.NoError(b, err)
	writeFile(b, dir, "overlay.json", string(overlay))

	type spent struct{ wall, cpu time.Duration }
	run := func(b *testing.B, total *spent, program string, args ...string) {
		cmd := exec.CommandContext(b.Context(), program, args...)
		cmd.Dir = testkit.Root()
		start := time.Now()
		out, err := cmd.CombinedOutput()
		require.NoError(b, err, "%s", out)
		total.wall += time.Since(start)
		total.cpu += cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	builds := []struct {
		name  string
		flags []string
	}{
		{name: "default"},
		{name: "guide", flags: []string{"-buildvcs=false", "-ldflags=-s -w"}},
	}
	for _, build := range builds {
		b.Run(build.name, func(b *testing.B) {
			generator := filepath.Join(dir, "generator")
			args := append([]string{"build", "-overlay", filepath.Join(dir, "overlay.json"), "-o", generator}, build.flags...)
			args = append(args, "./examples/taskboard/generate")
			writeFile(b, dir, "saved.go", source)
			run(b, new(spent), "go", args...) // fills the build cache

			var building, generating spent
			for b.Loop() {
				field := fmt.Sprint("Added", time.Now().UnixNano())
				writeFile(b, dir, "saved.go", source[:opening[1]]+field+" *int\n"+source[opening[1]:])
				run(b, &building, "go", args...)
				run(b, &generating, generator, "-out", filepath.Join(dir, "out"))
				require.Contains(b, readFile(b, dir, "out/types.ts"), field)
			}
			for name, total := range map[string]spent{"build": building, "generate": generating} {
				b.ReportMetric(total.wall.Seconds()*1000/float64(b.N), name+"-ms")
				b.ReportMetric(total.cpu.Seconds()*1000/float64(b.N), name+"-cpu-ms")
			}
		})
	}
}
