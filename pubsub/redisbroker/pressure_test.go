package redisbroker_test

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/redisbroker"
	"github.com/treerpc/treerpc/router"
)

func numbers(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// A holdup is a hook that keeps back every pipeline with one operation of the script, until it is released.
type holdup struct {
	operation string
	released  chan struct{}
	scripts   atomic.Int64 // those with the operation that have come to it
}

func holdUp(client redis.UniversalClient, operation string) *holdup {
	h := &holdup{operation: operation, released: make(chan struct{})}
	client.AddHook(h)
	return h
}

func (*holdup) DialHook(next redis.DialHook) redis.DialHook          { return next }
func (*holdup) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }

func (h *holdup) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, commands []redis.Cmder) error {
		held := false
		for _, command := range commands {
			if slices.Contains(command.Args(), any(h.operation)) {
				h.scripts.Add(1)
				held = true
			}
		}
		if held {
			<-h.released
		}
		return next(ctx, commands)
	}
}

func TestBacklogsHoldUpNothingElseAndAreDroppedWhenAbandoned(t *testing.T) {
	const keys = 200
	client := testkit.StartRedis(t).Client()
	r := newRoom(t, client, noSweeps)
	starts := make([]string, keys)
	for i := range starts {
		start, err := r.Position(t.Context(), strconv.Itoa(i))
		require.NoError(t, err)
		require.NoError(t, r.Publish(t.Context(), strconv.Itoa(i), numbers(40)...))
		starts[i] = start
	}

	pages := holdUp(client, "read")
	ctx, abandon := context.WithCancel(t.Context())
	var resuming sync.WaitGroup
	for i, start := range starts {
		resuming.Go(func() {
			for _, err := range r.Events(ctx, strconv.Itoa(i), start) {
				assert.ErrorIs(t, err, context.Canceled)
			}
		})
	}
	awaitChannels(t, client, keys)
	require.Eventually(t, func() bool { return pages.scripts.Load() > 1 }, testkit.Patience, time.Millisecond)
	r.live() // a position, a publish and a delivery

	abandon()
	resuming.Wait()
	close(pages.released)
	for event, err := range r.Events(t.Context(), "0", starts[0]) { // it waits behind whatever is still queued
		require.NoError(t, err)
		require.Zero(t, event.Value)
		break
	}
	assert.LessOrEqual(t, pages.scripts.Load(), int64(2*8+1), "two pipelines were under way")
}

func TestACrowdResumesWithFewReads(t *testing.T) {
	const clients, behind = 3000, 256
	client := testkit.StartRedis(t).Client()
	r := newRoom(t, client)
	start := r.say()
	r.say(numbers(behind)...)
	require.NoError(t, client.ConfigResetStat(t.Context()).Err())

	var resumed atomic.Int64
	var crowd sync.WaitGroup
	for range clients {
		crowd.Go(func() {
			next := 0
			for event, err := range r.Events(t.Context(), "k", start) {
				if err != nil || event.Value != next {
					return
				}
				next++
				if next == behind {
					resumed.Add(1)
					return
				}
			}
		})
	}
	crowd.Wait()
	assert.EqualValues(t, clients, resumed.Load())
	assert.Less(t, calls(t, client, "xrange"), clients/10)
}

func TestALowerRetentionIsTrimmedInSteps(t *testing.T) {
	const events = 5000
	ctx := t.Context()
	client := testkit.StartRedis(t).Client()
	broker := pubsub.WithBroker(redisbroker.New(client, patient, quickSweeps))
	tests := map[string]pubsub.Retention{
		"count": {Events: 10},
		"bytes": {Bytes: 40},
		"age":   {Age: 200 * time.Millisecond},
	}
	for name, retention := range tests {
		t.Run(name, func(t *testing.T) {
			require.NoError(t, client.FlushAll(ctx).Err())
			before := room{Topic: pubsub.NewTopic[int]("t", broker), t: t}
			nearTheEnd := before.say(numbers(events - 20)...)
			end := before.say(slices.Repeat([]int{1000}, 20)...)
			time.Sleep(retention.Age + time.Millisecond) // the events must be older than that

			// The sweep is long for now, so that the log doesn't expire whole.
			unswept := pubsub.WithBroker(redisbroker.New(client, patient, noSweeps))
			after := room{Topic: pubsub.NewTopic[int]("t", unswept, pubsub.WithRetention(retention)), t: t}
			require.NoError(t, after.Publish(ctx, "k", 1000))
			assert.InDelta(t, events-500, client.XLen(ctx, logKey).Val(), 100)
			if retention.Bytes == 0 {
				after.expect(after.listen("k", nearTheEnd), "EVENTS_LOST") // though its events are still there
			}
			for range 10 {
				after.say()
			}
			assert.LessOrEqual(t, client.XLen(ctx, logKey).Val(), int64(10))
			if retention.Age == 0 {
				after.expect(after.listen("k", end), "1000")
				assert.Equal(t, "40", client.HGet(ctx, headKey, "bytes").Val())
			}
		})
	}

	t.Run("sweeps finish it", func(t *testing.T) {
		room{Topic: pubsub.NewTopic[int]("t", broker), t: t}.say(numbers(events)...)
		after := room{Topic: pubsub.NewTopic[int]("t", broker, pubsub.WithRetention(tests["count"])), t: t}
		after.listen("k", "")
		isTrimmed := func() bool { return client.XLen(ctx, logKey).Val() == 10 }
		require.Eventually(t, isTrimmed, testkit.Patience, 10*time.Millisecond)
	})
}

func TestAPublishWaitsOutAMigratingSlot(t *testing.T) {
	ctx := t.Context()
	cluster, nodes := testkit.StartRedisCluster(t)
	r := newRoom(t, cluster, quickSweeps)
	heard := r.live()

	slot := cluster.ClusterKeySlot(ctx, headKey).Val()
	owner := int(slot) * len(nodes) / 16384
	next := nodes[(owner+1)%len(nodes)]
	source := nodes[owner].Client()
	target := next.Client()
	sourceID := source.Do(ctx, "cluster", "myid").Val()
	targetID := target.Do(ctx, "cluster", "myid").Val()
	require.NoError(t, target.Do(ctx, "cluster", "setslot", slot, "importing", sourceID).Err())
	require.NoError(t, source.Do(ctx, "cluster", "setslot", slot, "migrating", targetID).Err())

	published := make(chan error, 1)
	go func() { published <- r.Publish(ctx, "k", 2) }()
	require.Eventually(t, func() bool { // go-redis gives up by itself after four
		var refusals int
		_, _ = fmt.Sscanf(source.InfoMap(ctx, "errorstats").Item("Errorstats", "errorstat_TRYAGAIN"), "count=%d", &refusals)
		return refusals > 10 || len(published) > 0
	}, testkit.Patience, 10*time.Millisecond)

	host, port, _ := strings.Cut(next.Addr, ":")
	for _, key := range source.ClusterGetKeysInSlot(ctx, int(slot), 100).Val() {
		require.NoError(t, source.Migrate(ctx, host, port, key, 0, testkit.Patience).Err())
	}
	for _, node := range []redis.UniversalClient{target, source} {
		require.NoError(t, node.Do(ctx, "cluster", "setslot", slot, "node", targetID).Err())
	}
	require.NoError(t, testkit.Receive(t, published))
	r.say(3)
	r.expect(heard, "2", "3")
}

func TestMissingChannelRightsAreLoggedAndSweepsStandIn(t *testing.T) {
	const cure = "&treerpc:*"
	client := testkit.StartRedis(t).Client()
	require.NoError(t, client.Do(t.Context(), "acl", "setuser", "default", "resetchannels").Err())
	publisher := newRoom(t, client)
	subscriber := newRoom(t, client, quickSweeps)
	start, err := publisher.Position(t.Context(), "k")
	require.NoError(t, err)

	subscriberLog := new(testkit.Log)
	forward := func(ctx context.Context, _ procedure.None, out *procedure.Stream[int]) error {
		return subscriber.Forward(ctx, "k", out, pubsub.WithStart[int](start))
	}
	app := router.Must(router.Tree{"room": procedure.Subscription(procedure.New(), forward)},
		router.WithLogger(zerolog.New(subscriberLog)))

	publisherLog := new(testkit.Log)
	ctx, cancel := context.WithTimeout(zerolog.New(publisherLog).WithContext(t.Context()), testkit.Patience)
	defer cancel()
	require.NoError(t, publisher.Publish(ctx, "k", 1))
	for n, err := range router.Subscribe[int](ctx, app, "room", nil) {
		require.NoError(t, err)
		if n == 3 {
			break
		}
		isLogged := func() bool { return strings.Contains(subscriberLog.String(), cure) }
		require.Eventually(t, isLogged, testkit.Patience, time.Millisecond)
		require.NoError(t, publisher.Publish(ctx, "k", n+1))
	}
	assert.Equal(t, 1, strings.Count(publisherLog.String(), cure))
}

func TestAMessageThatIsNoAnnouncementOnlyWakes(t *testing.T) {
	ctx := t.Context()
	client := testkit.StartRedis(t).Client()
	r := newRoom(t, client, noSweeps)
	heard := r.live()
	awaitChannels(t, client, 1)
	end := strings.Replace(r.say(), "-", " ", 1)
	for _, message := range []string{
		"", "1 ", "2 " + end + " 1 1 7", "1 " + end, "1 " + end + " 1 9 7", "1 " + end + " 1 -1 7", "1 1 0 1 1 7",
	} {
		require.NoError(t, client.Publish(ctx, strings.TrimSuffix(logKey, ":log"), message).Err())
	}
	r.say(2)
	r.expect(heard, "2")
}
