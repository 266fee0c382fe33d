package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

const beginResults, endResults = "<!-- results: written by the benchmark -->\n", "\n<!-- end of results -->"

// writeDocs replaces the results in dir's performance.md, and the chart.
func writeDocs(dir, results, chart string) error {
	page, images := filepath.Join(dir, "performance.md"), filepath.Join(dir, "images")
	text, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	before, rest, _ := strings.Cut(string(text), beginResults)
	_, after, ok := strings.Cut(rest, endResults)
	if !ok {
		return fmt.Errorf("%s lacks the lines %q and %q", page, beginResults, endResults)
	}
	return errors.Join(
		os.WriteFile(page, []byte(before+beginResults+results+endResults+after), 0o644),
		os.MkdirAll(images, 0o755),
		os.WriteFile(filepath.Join(images, "performance.svg"), []byte(chart), 0o644),
	)
}

// machine describes the hardware and the runtimes.
func machine() string {
	node, _ := exec.Command("node", "--version").Output() // not every workload needs it
	bun, _ := exec.Command(bunPath, "--version").Output()
	return fmt.Sprintf("%d cores of %s, Linux %s, Go %s, Node %s, Bun %s", runtime.NumCPU(),
		find("/proc/cpuinfo", `model name\s*: (.*)`), find("/proc/sys/kernel/osrelease", `(\d+\.\d+)`),
		strings.TrimPrefix(runtime.Version(), "go"), strings.Trim(string(node), "v\n"), strings.TrimSpace(string(bun)))
}

// loadAverage returns that of the last minute.
func loadAverage() string { return find("/proc/loadavg", `(\S+)`) }

// find returns the pattern's group in a file.
func find(path, pattern string) string {
	text, _ := os.ReadFile(path) // a missing file has no match
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		return string(match[1])
	}
	return "unknown"
}
