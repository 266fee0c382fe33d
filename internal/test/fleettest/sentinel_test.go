package fleettest_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/pubsub"
)

const poll = 20 * time.Millisecond

// A pair is a master and its replica, and a Sentinel that watches them under the name "main".
type pair struct {
	t        *testing.T
	master   *testkit.Redis
	replica  *testkit.Redis
	sentinel *redis.SentinelClient
	addr     string // the Sentinel's
}

func startPair(t *testing.T) *pair {
	p := &pair{t: t, addr: testkit.FreeAddr(t)}
	p.master = testkit.StartRedis(t, "--repl-diskless-sync-delay", "0")
	host, port, _ := strings.Cut(p.master.Addr, ":")
	p.replica = testkit.StartRedis(t, "--replicaof", host, port)
	p.awaitReplica()

	_, ownPort, _ := strings.Cut(p.addr, ":")
	dir := t.TempDir()
	config := filepath.Join(dir, "sentinel.conf")
	settings := fmt.Sprintf("bind 127.0.0.1\nport %s\ndir %q\nsentinel monitor main %s %s 1\n", ownPort, dir, host, port) +
		"sentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 3000\n"
	require.NoError(t, os.WriteFile(config, []byte(settings), 0o600))
	process := exec.CommandContext(t.Context(), testkit.Program(t, "redis-server"), config, "--sentinel")
	require.NoError(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() }) // the test's context has killed it

	p.sentinel = redis.NewSentinelClient(&redis.Options{Addr: p.addr})
	t.Cleanup(func() { _ = p.sentinel.Close() })
	require.Eventually(t, func() bool {
		replicas := p.sentinel.Replicas(t.Context(), "main").Val()
		return len(replicas) == 1 && replicas[0]["master-link-status"] == "ok"
	}, testkit.Patience, poll, "the Sentinel doesn't find the replica")
	return p
}

// awaitReplica waits until the replica has all that the master has.
func (p *pair) awaitReplica() {
	ctx := p.t.Context()
	now := time.Now().String()
	require.NoError(p.t, p.master.Client().Set(ctx, "marker", now, 0).Err())
	replica := p.replica.Client()
	require.Eventually(p.t, func() bool { return replica.Get(ctx, "marker").Val() == now }, testkit.Patience, poll)
}

func (p *pair) newShop() *shop {
	client := redis.NewFailoverClient(&redis.FailoverOptions{MasterName: "main", SentinelAddrs: []string{p.addr}})
	p.t.Cleanup(func() { _ = client.Close() })
	return newShop(client)
}

// follow collects the items of the key "k" on an instance, resuming as a client does. The last is a fatal error's code.
func follow(t *testing.T, s *shop) <-chan string {
	position, err := s.orders.Position(t.Context(), "k")
	require.NoError(t, err)
	items := make(chan string, 100)
	var following sync.WaitGroup
	t.Cleanup(following.Wait)
	following.Go(func() {
		for {
			for event, err := range s.orders.Events(t.Context(), "k", position) {
				if err == nil {
					items <- event.Value.Item
					position = event.Position
				} else if codeOf(err) != "UNAVAILABLE" {
					items <- codeOf(err)
					return
				}
			}
		}
	})
	return items
}

// publishOnce tries until the publish is acknowledged.
func publishOnce(t *testing.T, orders *pubsub.Topic[order], item string) {
	require.Eventually(t, func() bool {
		return orders.PublishOnce(context.Background(), "k", item, order{Item: item}) == nil
	}, 3*testkit.Patience, poll)
}

func TestSentinelFailover(t *testing.T) {
	// Each case ends with the replica as master, and says whether that loses what happened in between.
	tests := []struct {
		name     string
		before   func(*pair)
		failOver func(*pair)
		loses    bool
	}{
		{
			name:   "the master dies, and the replica has everything",
			before: func(*pair) {},
			failOver: func(p *pair) {
				p.awaitReplica()
				p.master.Kill()
			},
		},
		{
			name: "the master dies, and the replica lags",
			before: func(p *pair) {
				p.awaitReplica()
				master := p.master.Client()
				require.NoError(p.t, master.Do(p.t.Context(), "acl", "setuser", "default", "-psync", "-sync").Err())
				require.NoError(p.t, master.ClientKillByFilter(p.t.Context(), "type", "replica").Err())
			},
			failOver: func(p *pair) { p.master.Kill() },
			loses:    true,
		},
		{
			name:   "Redis's own FAILOVER hands over",
			before: func(*pair) {},
			failOver: func(p *pair) {
				ctx := p.t.Context()
				master := p.master.Client()
				require.NoError(p.t, master.Do(ctx, "failover").Err())
				require.Eventually(p.t, func() bool {
					info := master.Info(ctx, "replication").Val()
					return strings.Contains(info, "role:slave") && strings.Contains(info, "no-failover")
				}, testkit.Patience, poll)
				// The Sentinel takes long to notice by itself, so it is told.
				host, port, _ := strings.Cut(p.replica.Addr, ":")
				require.NoError(p.t, p.sentinel.Remove(ctx, "main").Err())
				require.NoError(p.t, p.sentinel.Monitor(ctx, "main", host, port, "1").Err())
			},
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			p := startPair(t)
			first := p.newShop()
			second := p.newShop()
			items := follow(t, second)
			publishOnce(t, first.orders, "a")
			require.Equal(t, "a", testkit.Receive(t, items))

			tt.before(p)
			publishOnce(t, first.orders, "b")
			require.Equal(t, "b", testkit.Receive(t, items))
			_, err := first.call("place", "tea", "key")
			require.NoError(t, err)
			_, err = first.call("limited", "tea", "")
			require.NoError(t, err)
			tt.failOver(p)

			publishOnce(t, first.orders, "c")
			require.Eventually(t, func() bool {
				_, err := second.call("place", "tea", "key")
				return err == nil
			}, testkit.Patience, poll)
			if tt.loses {
				assert.Equal(t, "EVENTS_LOST", testkit.Receive(t, items))
				assert.Equal(t, 1, second.runs, "the record is gone, so the repeat runs")
				return
			}
			assert.Equal(t, "c", testkit.Receive(t, items))
			publishOnce(t, second.orders, "b")
			publishOnce(t, second.orders, "d")
			assert.Equal(t, "d", testkit.Receive(t, items))
			_, err = second.call("limited", "tea", "")
			assert.Equal(t, "RATE_LIMITED", codeOf(err))
			assert.Zero(t, second.runs)
		})
	}
}
