package volex_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
)

const (
	inFlight    = 64
	callsInTurn = 1000 // by each caller
	rounds      = 7
)

// BenchmarkServerCPU measures the CPU time, user and system, that the test server's process spends on one
// users.get, with 64 in flight: in Volex on one TCP connection, and in the native protocol on 64 HTTP
// connections. Each figure is the median of its rounds, less the cost of starting and stopping the server.
func BenchmarkServerCPU(b *testing.B) {
	program := testkit.BuildTestServer(b)

	var idle, overVolex, overHTTP []time.Duration
	for b.Loop() {
		for range rounds {
			idle = append(idle, serverCPU(b, program, func(string, string) {}))
			overVolex = append(overVolex, serverCPU(b, program, func(addr, _ string) { loadVolex(b, addr) }))
			overHTTP = append(overHTTP, serverCPU(b, program, func(_, addr string) { loadHTTP(b, addr) }))
		}
	}
	perCall := func(times []time.Duration) float64 {
		return float64(median(times)-median(idle)) / (inFlight * callsInTurn)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(perCall(overVolex), "volex-cpu-ns/call")
	b.ReportMetric(perCall(overHTTP), "http-cpu-ns/call")
	b.ReportMetric(perCall(overVolex)/perCall(overHTTP), "volex/http")
}

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}

// serverCPU runs a server for as long as load takes, and returns the CPU time of its process.
func serverCPU(b *testing.B, program string, load func(volexAddr, httpAddr string)) time.Duration {
	server := exec.CommandContext(b.Context(), program, "-addr", "127.0.0.1:0", "-volex", "127.0.0.1:0")
	stdout, err := server.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, server.Start())
	var volexAddr, httpAddr string
	_, err = fmt.Fscanf(bufio.NewReader(stdout), "volex on %s\nlistening on %s\n", &volexAddr, &httpAddr)
	require.NoError(b, err)

	load(volexAddr, httpAddr)
	require.NoError(b, server.Process.Signal(os.Interrupt))
	require.NoError(b, server.Wait())
	return server.ProcessState.UserTime() + server.ProcessState.SystemTime()
}

func keepInFlight(b *testing.B, call func() error) {
	var callers sync.WaitGroup
	errs := make([]error, inFlight)
	for i := range inFlight {
		callers.Go(func() {
			for n := 0; n < callsInTurn && errs[i] == nil; n++ {
				errs[i] = call()
			}
		})
	}
	callers.Wait()
	require.NoError(b, errors.Join(errs...))
}

func loadVolex(b *testing.B, addr string) {
	c := newClient(b, "tcp://"+addr)
	defer c.Close()
	keepInFlight(b, func() error {
		_, err := volexclient.Call[api.User](b.Context(), c, usersGet, api.GetUser{ID: "7"})
		return err
	})
}

func loadHTTP(b *testing.B, addr string) {
	c := &http.Client{
		Transport: &http.Transport{MaxIdleConnsPerHost: inFlight, MaxConnsPerHost: inFlight, DisableCompression: true},
	}
	defer c.CloseIdleConnections()
	target := "http://" + addr + "/api/rpc?path=users.get&input=" + url.QueryEscape(`{"id":"7"}`)
	keepInFlight(b, func() error {
		response, err := c.Get(target)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return errors.New(response.Status)
		}
		_, err = io.Copy(io.Discard, response.Body)
		return err
	})
}
