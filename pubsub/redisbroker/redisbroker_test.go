package redisbroker_test

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/brokertest"
	"github.com/treerpc/treerpc/pubsub/redisbroker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, testkit.RedisRedials) }

var (
	patient     = redisbroker.WithTimeout(testkit.Patience)
	noSweeps    = redisbroker.WithSweep(time.Hour) // so that only Pub/Sub can wake a subscriber
	quickSweeps = redisbroker.WithSweep(20 * time.Millisecond)
)

const headKey, logKey = "treerpc:v1:topic:{t:k}:head", "treerpc:v1:topic:{t:k}:log"

// A room is the key "k" of the topic "t", on an instance of its own.
type room struct {
	*pubsub.Topic[int]
	t testing.TB
}

func newRoom(t testing.TB, client redis.UniversalClient, opts ...redisbroker.Option) room {
	broker := redisbroker.New(client, append([]redisbroker.Option{patient}, opts...)...)
	return room{pubsub.NewTopic[int]("t", pubsub.WithBroker(broker)), t}
}

// say publishes, and returns the position afterwards. It waits out the client's recovery from an outage.
func (r room) say(events ...int) (position string) {
	r.t.Helper()
	for start := time.Now(); position == ""; position, _ = r.Position(r.t.Context(), "k") {
		require.Less(r.t, time.Since(start), testkit.Patience, "Redis stays away")
	}
	require.NoError(r.t, r.Publish(r.t.Context(), "k", events...))
	position, err := r.Position(r.t.Context(), "k")
	require.NoError(r.t, err)
	return position
}

// listen yields each event's value, and then the error's code.
func (r room) listen(key, after string) <-chan string {
	heard := make(chan string, 16)
	var wg sync.WaitGroup
	r.t.Cleanup(wg.Wait)
	wg.Go(func() {
		for event, err := range r.Events(r.t.Context(), key, after) {
			text := strconv.Itoa(event.Value)
			if err != nil {
				text, _, _ = strings.Cut(err.Error(), ":")
			}
			heard <- text
		}
	})
	return heard
}

func (r room) expect(heard <-chan string, want ...string) {
	r.t.Helper()
	for _, text := range want {
		require.Equal(r.t, text, testkit.Receive(r.t, heard))
	}
}

// live returns a subscriber that is up to date, having heard the event 1.
func (r room) live() <-chan string {
	r.t.Helper()
	heard := r.listen("k", r.say())
	r.say(1)
	r.expect(heard, "1")
	return heard
}

func awaitChannels(t testing.TB, client redis.UniversalClient, n int) {
	t.Helper()
	areThere := func() bool { return len(client.PubSubChannels(t.Context(), "*").Val()) == n }
	require.Eventually(t, areThere, 3*testkit.Patience, 50*time.Millisecond)
}

// flush empties a server, or every master of a cluster.
func flush(ctx context.Context, client redis.UniversalClient) error {
	cluster, ok := client.(*redis.ClusterClient)
	if !ok {
		return client.FlushAll(ctx).Err()
	}
	return cluster.ForEachMaster(ctx, func(ctx context.Context, node *redis.Client) error {
		return node.FlushAll(ctx).Err()
	})
}

func TestConformance(t *testing.T) {
	testkit.OnRedisAndCluster(t, func(t *testing.T, client redis.UniversalClient) {
		brokertest.Run(t, redisbroker.New(client, patient, noSweeps))

		first := redisbroker.New(client, patient, quickSweeps)
		second := redisbroker.New(client, patient, quickSweeps)
		brokertest.RunShared(t, first, second, func(t *testing.T) {
			require.NoError(t, flush(t.Context(), client))
		})
	})
}

func TestKeysExpireUnlessWatched(t *testing.T) {
	ctx, client := t.Context(), testkit.StartRedis(t).Client()
	r := newRoom(t, client, quickSweeps)
	r.live()
	require.NoError(t, r.PublishOnce(ctx, "k", "order 1", 2))
	keys := client.Keys(ctx, "*").Val()
	assert.Subset(t, keys, []string{headKey, logKey, "treerpc:v1:topic:{t:k}:id:order+1"})
	for _, key := range keys {
		assert.True(t, strings.HasPrefix(key, "treerpc:v1:topic:{t:k}:"), key)
		assert.Positive(t, client.TTL(ctx, key).Val(), key)
	}

	for range 3 { // more often than reads could explain
		client.Expire(ctx, headKey, time.Minute)
		client.Expire(ctx, logKey, time.Minute)
		require.Eventually(t, func() bool {
			return min(client.TTL(ctx, headKey).Val(), client.TTL(ctx, logKey).Val()) > 9*time.Minute
		}, testkit.Patience, 10*time.Millisecond)
	}
}

func TestPrefixesAreApart(t *testing.T) {
	client := testkit.StartRedis(t).Client()
	position := newRoom(t, client).say(1)
	other := newRoom(t, client, redisbroker.WithPrefix("other"))
	other.say(1)
	other.expect(other.listen("k", position), "EVENTS_LOST")
}

// calls returns how often Redis has run a command since its statistics were reset.
func calls(t testing.TB, client redis.UniversalClient, command string) (n int) {
	t.Helper()
	info := client.InfoMap(t.Context(), "commandstats")
	require.NoError(t, info.Err())
	if line := info.Item("Commandstats", "cmdstat_"+command); line != "" {
		_, err := fmt.Sscanf(line, "calls=%d", &n)
		require.NoError(t, err)
	}
	return n
}

func TestAnAnnouncementBringsItsEvents(t *testing.T) {
	client := testkit.StartRedis(t).Client()
	r := newRoom(t, client, noSweeps)
	publisher := newRoom(t, client)
	heard := r.live()
	awaitChannels(t, client, 1)
	require.NoError(t, client.ConfigResetStat(t.Context()).Err())
	for n := range 20 {
		publisher.say(n, -n)
		r.expect(heard, strconv.Itoa(n), strconv.Itoa(-n))
	}
	assert.Less(t, calls(t, client, "xrange"), 5, "reading each publish back would take 20")
}

func TestAKeyIsReadOnceForAllSubscribers(t *testing.T) {
	client := testkit.StartRedis(t).Client()
	broker := redisbroker.New(client, patient, noSweeps)
	topic := pubsub.NewTopic[string]("t", pubsub.WithBroker(broker))
	start, err := topic.Position(t.Context(), "k")
	require.NoError(t, err)
	tooLargeToAnnounce := strings.Repeat("x", 40<<10)

	heard := make(chan bool, 100)
	var subscribers sync.WaitGroup
	t.Cleanup(subscribers.Wait)
	for range cap(heard) {
		subscribers.Go(func() {
			for event := range topic.Events(t.Context(), "k", start) {
				heard <- event.Value == tooLargeToAnnounce
			}
		})
	}
	for n := range 12 {
		if n == 2 { // by now all share one feed
			require.NoError(t, client.ConfigResetStat(t.Context()).Err())
		}
		require.NoError(t, topic.Publish(t.Context(), "k", tooLargeToAnnounce))
		for range cap(heard) {
			require.True(t, testkit.Receive(t, heard))
		}
	}
	reads := calls(t, client, "xrange")
	assert.GreaterOrEqual(t, reads, 10)
	assert.Less(t, reads, 100, "reading for each subscriber would take 1,000")
}

// crowd gives n keys a subscriber each.
func crowd(r room, client redis.UniversalClient, n int) []<-chan string {
	subscribers := make([]<-chan string, n)
	for first := 0; first < n; first += 2000 { // the race detector is slow on more at once
		var wg sync.WaitGroup
		for i := first; i < min(n, first+2000); i++ {
			wg.Go(func() {
				position, err := r.Position(r.t.Context(), strconv.Itoa(i))
				assert.NoError(r.t, err)
				subscribers[i] = r.listen(strconv.Itoa(i), position)
			})
		}
		wg.Wait()
		awaitChannels(r.t, client, min(n, first+2000))
	}
	return subscribers
}

func TestTenThousandKeysUseFewConnections(t *testing.T) {
	server := testkit.StartRedis(t)
	ctx, admin := t.Context(), server.Client()
	r := newRoom(t, server.Client(), noSweeps)
	subscribers := crowd(r, admin, 10_000)
	for i := 0; i < len(subscribers); i += 100 {
		require.NoError(t, r.Publish(ctx, strconv.Itoa(i), i))
		r.expect(subscribers[i], strconv.Itoa(i))
	}
	r.live()
	ever, err := strconv.Atoi(admin.InfoMap(ctx, "stats").Item("Stats", "total_connections_received"))
	require.NoError(t, err)
	assert.LessOrEqual(t, ever, 16)
}

func TestChannelsAreLeft(t *testing.T) {
	client := testkit.StartRedis(t).Client()
	broker := redisbroker.New(client)
	stopA := broker.Watch(pubsub.Log{Topic: "t", Key: "a"}, func() {})
	stopB := broker.Watch(pubsub.Log{Topic: "t", Key: "b"}, func() {})
	awaitChannels(t, client, 2)
	stopA()
	awaitChannels(t, client, 1)
	stopB()
	awaitChannels(t, client, 0)
}

func TestWiringMistakesPanic(t *testing.T) {
	client, ring := testkit.RedisClient(t, testkit.FreeAddr(t)), redis.NewRing(&redis.RingOptions{})
	defer ring.Close()
	assert.PanicsWithError(t, "redisbroker.New: the client is nil", func() { redisbroker.New(nil) })
	assert.Panics(t, func() { redisbroker.New(ring) })
	assert.Panics(t, func() { redisbroker.New(client, redisbroker.WithSweep(0)) })
}

// BenchmarkFirstEvent times a publish until it is heard, among 10,000 keys with subscribers.
func BenchmarkFirstEvent(b *testing.B) {
	client := testkit.StartRedis(b).Client()
	r := newRoom(b, client)
	subscribers, fresh := crowd(r, client, 10_000), 0
	measure := func(name string, subscriber func(ctx context.Context) (key string, heard <-chan string)) {
		b.Run(name, func(b *testing.B) {
			var times []time.Duration
			for b.Loop() {
				key, heard := subscriber(b.Context())
				start := time.Now()
				require.NoError(b, r.Publish(b.Context(), key, 1))
				<-heard
				times = append(times, time.Since(start))
			}
			slices.Sort(times)
			b.ReportMetric(float64(times[len(times)/2].Microseconds()), "median-µs")
		})
	}
	measure("old key", func(context.Context) (string, <-chan string) { return "0", subscribers[0] })
	measure("new key", func(ctx context.Context) (string, <-chan string) {
		fresh++
		key := fmt.Sprint("new", fresh)
		position, err := r.Position(ctx, key)
		require.NoError(b, err)
		return key, r.listen(key, position)
	})
}
