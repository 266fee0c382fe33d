package fleettest

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// An Instance is a server's process, which lasts for one test. [Instance.URL] is safe for concurrent use.
type Instance struct {
	t       *testing.T
	program string
	args    []string
	process *exec.Cmd
	addr    atomic.Value // a string, which changes at each start
}

// Start runs a program that prints "listening on ADDRESS" as its first line, and serves a router at /api/rpc.
func Start(t *testing.T, program string, args ...string) *Instance {
	in := &Instance{t: t, program: program, args: args}
	in.start()
	return in
}

func (in *Instance) start() {
	process := exec.CommandContext(in.t.Context(), in.program, in.args...)
	stdout, err := process.StdoutPipe()
	require.NoError(in.t, err)
	require.NoError(in.t, process.Start())
	in.t.Cleanup(func() { _ = process.Wait() }) // the test's context has killed it
	line, err := bufio.NewReader(stdout).ReadString('\n')
	require.NoError(in.t, err)
	in.process = process
	in.addr.Store(strings.TrimSpace(strings.TrimPrefix(line, "listening on ")))
}

// Restart sends the process a signal, waits for it to end, and starts another on a new address.
func (in *Instance) Restart(signal os.Signal) {
	require.NoError(in.t, in.process.Process.Signal(signal))
	_ = in.process.Wait() // a killed process has failed, of course
	in.start()
}

// URL returns where the present process serves its router.
func (in *Instance) URL() string { return "http://" + in.addr.Load().(string) + "/api/rpc" }
