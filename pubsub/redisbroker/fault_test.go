package redisbroker_test

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/redisbroker"
	"github.com/treerpc/treerpc/router"
)

func TestARestoredSnapshotLosesLaterPositions(t *testing.T) {
	server := testkit.StartRedis(t)
	r := newRoom(t, server.Client(), quickSweeps)
	saved := r.say(1, 2, 3, 4, 5)
	heard := r.listen("k", saved)
	require.NoError(t, server.Client().Save(t.Context()).Err())
	later := r.say(6, 7, 8)
	r.expect(heard, "6", "7", "8")

	server.Restart()
	r.expect(heard, "EVENTS_LOST") // with no publish to prompt it
	r.say(6, 7, 8)
	r.expect(r.listen("k", later), "EVENTS_LOST")
	r.say(9, 10)
	r.expect(r.listen("k", later), "EVENTS_LOST")
	r.expect(r.listen("k", saved), "6", "7", "8", "9", "10")
}

func TestAWipeIsNoticed(t *testing.T) {
	client := testkit.StartRedis(t).Client()
	r := newRoom(t, client, quickSweeps)
	empty := r.say()
	heard := r.live()
	require.NoError(t, client.FlushAll(t.Context()).Err())
	r.expect(heard, "EVENTS_LOST")
	r.live()
	r.expect(r.listen("k", empty), "EVENTS_LOST")
}

func TestALiveQueryRunsAgainAfterAWipe(t *testing.T) {
	client := testkit.StartRedis(t).Client()
	r, elsewhere := newRoom(t, client, quickSweeps), newRoom(t, client)
	var value atomic.Int64
	live := pubsub.Live(
		func(context.Context, procedure.None) (int64, error) { return value.Load(), nil },
		func(context.Context, procedure.None) []pubsub.Key { return []pubsub.Key{r.Key("k")} })
	app := router.Must(router.Tree{"live": procedure.Subscription(procedure.New(), live)})

	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	for got, err := range router.Subscribe[int64](ctx, app, "live", nil) {
		require.NoError(t, err)
		require.Equal(t, value.Load(), got)
		switch value.Add(1) {
		case 1, 3:
			elsewhere.say(0)
		case 2:
			require.NoError(t, client.FlushAll(ctx).Err())
		default:
			return
		}
	}
	t.Fatal("the live query ended")
}

func TestDamageIsNeverASkip(t *testing.T) {
	client := testkit.StartRedis(t).Client()
	tests := []struct {
		name    string
		command []any
		want    []string
	}{
		{"stream evicted", []any{"del", logKey}, nil},
		{"hash evicted", []any{"del", headKey}, nil},
		{"stream trimmed", []any{"xtrim", logKey, "maxlen", 2}, nil},
		{"middle entry deleted", []any{"xdel", logKey, "2-0"}, []string{"1"}},
		{"last entry deleted", []any{"xdel", logKey, "3-0"}, []string{"1", "2"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			require.NoError(t, client.FlushAll(t.Context()).Err())
			r := newRoom(t, client)
			start := r.say()
			r.say(1, 2, 3)
			require.NoError(t, client.Do(t.Context(), tt.command...).Err())
			r.expect(r.listen("k", start), append(tt.want, "EVENTS_LOST")...)
			r.live()
		})
	}
}

func TestAResentPublishIsDeliveredOnce(t *testing.T) {
	server := testkit.StartRedis(t)
	relay := testkit.StartRelay(t, server.Addr)
	publisher, r := newRoom(t, testkit.RedisClient(t, relay.Addr)), newRoom(t, server.Client())
	heard := r.listen("k", publisher.say())
	relay.LoseReply.Store(true)
	require.NoError(t, publisher.Publish(t.Context(), "k", 1))
	require.False(t, relay.LoseReply.Load())
	publisher.say(2)
	r.expect(heard, "1", "2")
}

func TestSubscribersOutlastCutConnections(t *testing.T) {
	server := testkit.StartRedis(t)
	relay := testkit.StartRelay(t, server.Addr)
	publisher, r := newRoom(t, server.Client()), newRoom(t, testkit.RedisClient(t, relay.Addr), noSweeps)
	heard := r.live()
	for n := range 3 {
		relay.Cut()
		publisher.say(n)
		r.expect(heard, strconv.Itoa(n))
	}
}

func TestAnOutageWithPersistenceLosesNothing(t *testing.T) {
	server := testkit.StartRedis(t, "--appendonly", "yes", "--appendfsync", "always")
	r := newRoom(t, server.Client(), quickSweeps)
	heard := r.live()
	r.say(2)
	r.expect(heard, "2")
	server.Kill()
	assert.ErrorContains(t, r.Publish(t.Context(), "k", 0), "UNAVAILABLE")
	r.expect(r.listen("k", ""), "UNAVAILABLE")
	server.Restart()
	r.say(3)
	r.expect(heard, "3")
}

func TestAHungRedisIsUnavailable(t *testing.T) {
	relay := testkit.StartRelay(t, testkit.StartRedis(t).Addr)
	relay.Mute.Store(true)
	client := redis.NewClient(&redis.Options{Addr: relay.Addr, ReadTimeout: -1}) // it would wait for ever
	defer client.Close()
	r := newRoom(t, client, redisbroker.WithTimeout(50*time.Millisecond))
	for range 5 { // more than it has connections
		err := r.Publish(t.Context(), "k", 1)
		assert.ErrorContains(t, err, "UNAVAILABLE")
		assert.ErrorContains(t, err, "within 50ms")
	}
}

func TestAFullRedisRefusesAPublishWhole(t *testing.T) {
	client := testkit.StartRedis(t).Client()
	r := newRoom(t, client)
	heard := r.live()
	require.NoError(t, client.ConfigSet(t.Context(), "maxmemory", "1").Err())
	assert.ErrorContains(t, r.Publish(t.Context(), "k", 2, 3), "OOM")
	require.NoError(t, client.ConfigSet(t.Context(), "maxmemory", "0").Err())
	r.say(4)
	r.expect(heard, "4")
}

func TestADeadShardFailsOnlyItsOwnKeys(t *testing.T) {
	client, nodes := testkit.StartRedisCluster(t)
	r := newRoom(t, client, quickSweeps)
	heard := r.live()
	shardOf := func(key string) int64 {
		return client.ClusterKeySlot(t.Context(), "{t:"+key+"}").Val() * 3 / 16384
	}
	doomed := "0"
	for shardOf(doomed) == shardOf("k") {
		doomed += "0"
	}
	nodes[shardOf(doomed)].Kill()
	failed := make(chan error)
	go func() {
		failed <- newRoom(t, client, redisbroker.WithTimeout(time.Second)).Publish(t.Context(), doomed, 1)
	}()
	r.say(2)
	r.expect(heard, "2")
	assert.ErrorContains(t, <-failed, "UNAVAILABLE")
}
