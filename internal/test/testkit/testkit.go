// Package testkit holds what the project's tests share.
package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

// Patience is how long a test waits for something that should happen. It is generous, for loaded machines.
const Patience = 20 * time.Second

// Skip skips a test for want of something that the machine lacks. In CI it fails instead.
func Skip(t testing.TB, missing string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI must have %s", missing)
	}
	t.Skipf("needs %s", missing)
}

// Program returns the path of a program on PATH, or else calls [Skip].
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Skip(t, name+" on PATH")
	}
	return path
}

// Root returns the folder of the project's go.mod.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// BuildTestServer returns the path of the test server's executable, which lasts for one test.
func BuildTestServer(t testing.TB) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "testserver")
	if output, err := exec.Command("go", "build", "-o", program, filepath.Join(Root(), "internal", "testserver")).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return program
}

// Receive returns the channel's next value, or fails the test after [Patience].
func Receive[T any](t testing.TB, ch <-chan T) T {
	t.Helper()
	select {
	case v := <-ch:
		return v
	case <-time.After(Patience):
		t.Fatal("nothing was received")
		panic("unreachable")
	}
}

// Heap returns the bytes that are live after a collection.
func Heap() int {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}
