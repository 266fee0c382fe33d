package fleettest_test

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
)

// An instance is a test server's process, which reaches Redis through a relay of its own.
type instance struct {
	t       *testing.T
	program string
	relay   *testkit.Relay
	process *exec.Cmd
	addr    atomic.Value // a string, which changes at each start
}

func startFleet(t *testing.T, size int) []*instance {
	redis := testkit.StartRedis(t)
	program := testkit.BuildTestServer(t)

	var fleet []*instance
	for range size {
		in := &instance{t: t, program: program, relay: testkit.StartRelay(t, redis.Addr)}
		in.start()
		fleet = append(fleet, in)
	}
	return fleet
}

func (in *instance) start() {
	process := exec.CommandContext(in.t.Context(), in.program, "-redis", in.relay.Addr)
	stdout, err := process.StdoutPipe()
	require.NoError(in.t, err)
	require.NoError(in.t, process.Start())
	in.t.Cleanup(func() { _ = process.Wait() }) // the test's context has killed it
	line, err := bufio.NewReader(stdout).ReadString('\n')
	require.NoError(in.t, err)
	in.process = process
	in.addr.Store(strings.TrimSpace(strings.TrimPrefix(line, "listening on ")))
}

func (in *instance) restart(signal os.Signal) {
	require.NoError(in.t, in.process.Process.Signal(signal))
	_ = in.process.Wait() // a killed process has failed, of course
	in.start()
}

func (in *instance) url() string { return "http://" + in.addr.Load().(string) + "/api/rpc" }
