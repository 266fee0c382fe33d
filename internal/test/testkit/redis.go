package testkit

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

// A Redis is a redis-server on loopback that lasts for one test. It saves only when told to.
type Redis struct {
	Addr string

	t       testing.TB
	dir     string
	args    []string
	process *exec.Cmd
	exited  chan struct{}
}

// StartRedis starts a server with those further arguments, or else calls [Skip].
func StartRedis(t testing.TB, args ...string) *Redis {
	t.Helper()
	r := &Redis{t: t, dir: t.TempDir(), args: args}
	t.Cleanup(r.Kill)
	for range 5 { // another process may take the port first
		if r.Addr = FreeAddr(t); r.start() {
			return r
		}
	}
	t.Fatal("redis-server doesn't start")
	return nil
}

// FreeAddr returns a loopback address that was free a moment ago.
func FreeAddr(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

func portOf(addr string) string {
	_, port, _ := net.SplitHostPort(addr)
	return port
}

// start reports whether the server came up. It reads the log, since an answer on the port could be a stranger's.
func (r *Redis) start() bool {
	r.t.Helper()
	args := append([]string{"--bind", "127.0.0.1", "--port", portOf(r.Addr), "--dir", r.dir, "--save", ""}, r.args...)
	process, exited, ready := exec.Command(Program(r.t, "redis-server"), args...), make(chan struct{}), make(readyLog, 1)
	process.Stdout = ready
	require.NoError(r.t, process.Start())
	r.process, r.exited = process, exited
	go func() {
		defer close(exited)
		_ = process.Wait() // it is always killed
	}()
	select {
	case <-ready:
		return true
	case <-exited:
	case <-time.After(Patience):
		r.Kill()
	}
	return false
}

type readyLog chan struct{}

func (l readyLog) Write(p []byte) (int, error) {
	if strings.Contains(string(p), "Ready to accept connections") {
		l <- struct{}{}
	}
	return len(p), nil
}

// Kill ends the server as a crash would.
func (r *Redis) Kill() {
	if r.process != nil {
		_ = r.process.Process.Kill() // it may be gone already
		<-r.exited
	}
}

// Restart kills the server and starts it on the same address, with what it last saved.
func (r *Redis) Restart() {
	r.t.Helper()
	r.Kill()
	require.True(r.t, r.start(), "redis-server doesn't restart")
}

// Client returns a client for the server. See [RedisClient].
func (r *Redis) Client() redis.UniversalClient { return RedisClient(r.t, r.Addr) }

// RedisClient returns a client with default options, which is closed after the test. Several addresses mean a cluster.
func RedisClient(t testing.TB, addrs ...string) redis.UniversalClient {
	client := redis.NewUniversalClient(&redis.UniversalOptions{Addrs: addrs})
	t.Cleanup(func() { _ = client.Close() })
	return client
}

// StartRedisCluster starts three masters, which share the slots evenly, and returns them with a client.
func StartRedisCluster(t testing.TB) (redis.UniversalClient, []*Redis) {
	t.Helper()
	const size, slots = 3, 16384
	ctx := context.Background()
	var nodes []*Redis
	var addrs []string
	var clients []redis.UniversalClient
	for i := range size {
		bus := portOf(FreeAddr(t))
		node := StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", bus)
		client := node.Client()
		require.NoError(t, client.ClusterAddSlotsRange(ctx, i*slots/size, (i+1)*slots/size-1).Err())
		require.NoError(t, client.Do(ctx, "cluster", "set-config-epoch", i+1).Err())
		for _, earlier := range clients {
			require.NoError(t, earlier.Do(ctx, "cluster", "meet", "127.0.0.1", portOf(node.Addr), bus).Err())
		}
		nodes, addrs, clients = append(nodes, node), append(addrs, node.Addr), append(clients, client)
	}
	for _, client := range clients {
		require.Eventually(t, func() bool {
			info := client.ClusterInfo(ctx).Val()
			return strings.Contains(info, "cluster_state:ok") && strings.Contains(info, fmt.Sprint("cluster_size:", size))
		}, Patience, 20*time.Millisecond, "the cluster doesn't form")
	}
	return RedisClient(t, addrs...), nodes
}

// OnRedisAndCluster runs test on one server and on a cluster, as subtests.
func OnRedisAndCluster(t *testing.T, test func(*testing.T, redis.UniversalClient)) {
	t.Run("server", func(t *testing.T) { test(t, StartRedis(t).Client()) })
	t.Run("cluster", func(t *testing.T) {
		client, _ := StartRedisCluster(t)
		test(t, client)
	})
}

// RedisRedials lets goleak pass over go-redis's wait between dials, which outlasts the client by up to a second.
var RedisRedials = goleak.IgnoreAnyFunction("github.com/redis/go-redis/v9/internal/pool.(*ConnPool).tryDial")
