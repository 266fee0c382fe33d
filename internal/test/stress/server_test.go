package stress_test

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
)

// A server is a test server's process, which dies if it asks for more than 256 MiB.
type server struct {
	addr, volexAddr string
	pid             int
	client          *client.Client
}

func startServer(t *testing.T) *server {
	if runtime.GOOS != "linux" {
		testkit.Skip(t, "Linux, to cap memory and count open files")
	}
	program := testkit.BuildTestServer(t)

	process := exec.CommandContext(context.WithoutCancel(t.Context()), "sh", "-c", `ulimit -d 262144 && exec "$0" -volex 127.0.0.1:0`, program)
	process.Env = append(os.Environ(), "GOMAXPROCS=2") // each thread's stack counts against the cap
	log := &testkit.Log{}
	process.Stderr = log
	stdout, err := process.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, process.Start())
	t.Cleanup(func() {
		assert.NoError(t, process.Process.Signal(syscall.SIGTERM))
		assert.NoError(t, process.Wait())
		assert.Empty(t, log.String(), "nothing that a peer does is worth a warning")
	})

	s := &server{pid: process.Process.Pid}
	for lines := bufio.NewScanner(stdout); s.addr == "" && lines.Scan(); {
		if addr, ok := strings.CutPrefix(lines.Text(), "volex on "); ok {
			s.volexAddr = addr
		} else {
			s.addr = strings.TrimPrefix(lines.Text(), "listening on ")
		}
	}
	s.client, err = client.New("http://" + s.addr + "/api/rpc")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, s.client.Close()) })
	return s
}

// usage is what a server holds.
type usage struct {
	api.Stats
	Files int
}

func (s *server) usage(t *testing.T) usage {
	stats, err := client.Query[api.Stats](t.Context(), s.client, "debug.stats", nil)
	require.NoError(t, err)
	files, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", s.pid))
	require.NoError(t, err)
	return usage{stats, len(files)}
}

// peak returns the most memory that the server has had resident.
func (s *server) peak(t *testing.T) string {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.pid))
	require.NoError(t, err)
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	return strings.Join(strings.Fields(line)[:2], " ")
}
