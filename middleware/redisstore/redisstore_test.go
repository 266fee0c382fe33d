package redisstore_test

import (
	"context"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/middleware/redisstore"
	"github.com/treerpc/treerpc/middleware/storetest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, testkit.RedisRedials) }

var patient = redisstore.WithTimeout(testkit.Patience)

func TestConformance(t *testing.T) {
	testkit.OnRedisAndCluster(t, func(t *testing.T, client redis.UniversalClient) {
		storetest.RunRate(t, redisstore.NewRateStore(client, patient))
		storetest.RunIdempotency(t, redisstore.NewIdempotencyStore(client, patient))
	})
}

func TestKeysHavePrefixVersionAndExpiry(t *testing.T) {
	ctx, client := t.Context(), testkit.StartRedis(t).Client()
	_, err := redisstore.NewRateStore(client, patient, redisstore.WithPrefix("shop")).Take(ctx, "k", 2, 2*time.Hour)
	require.NoError(t, err)
	_, err = redisstore.NewIdempotencyStore(client, patient).Claim(ctx, "k", []byte("r"), time.Hour)
	require.NoError(t, err)

	keys := client.Keys(ctx, "*").Val()
	assert.ElementsMatch(t, []string{"shop:v1:rate:k", "treerpc:v1:idempotency:k"}, keys)
	for _, key := range keys {
		assert.InDelta(t, 60, client.TTL(ctx, key).Val().Minutes(), 2, key)
	}
}

func TestALostReplyIsNotChargedTwice(t *testing.T) {
	relay := testkit.StartRelay(t, testkit.StartRedis(t).Addr)
	store := redisstore.NewRateStore(testkit.RedisClient(t, relay.Addr), patient)
	take := func() (time.Duration, error) { return store.Take(t.Context(), "k", 3, 3*time.Hour) }
	_, err := take()
	require.NoError(t, err)
	relay.LoseReply.Store(true)
	_, err = take()
	require.Error(t, err)

	wait, err := take()
	require.NoError(t, err)
	assert.Zero(t, wait)
	wait, err = take()
	require.NoError(t, err)
	assert.Positive(t, wait)
}

func TestWhileRedisIsAway(t *testing.T) {
	server := testkit.StartRedis(t)
	client := server.Client()
	rates := middleware.WithStore("all", redisstore.NewRateStore(client))
	var runs atomic.Int64
	run := func(context.Context, procedure.None) (int64, error) { return runs.Add(1), nil }
	public := procedure.New()
	log := new(testkit.Log)
	failsClosed := middleware.RateLimit(1000, time.Second, rates, middleware.WithFailClosed())
	app := router.Must(router.Tree{
		"open":   procedure.Query(public.Use(middleware.RateLimit(1000, time.Second, rates)), run),
		"closed": procedure.Query(public.Use(failsClosed), run),
		"once":   procedure.Mutation(public, run, procedure.WithIdempotency()),
	}, router.WithIdempotencyStore(redisstore.NewIdempotencyStore(client)), router.WithLogger(zerolog.New(log)))
	call := func(path string) error {
		_, err := router.Call[int64](t.Context(), app, path, nil,
			router.WithHeader("Idempotency-Key", "k"), router.WithClientAddr(netip.MustParseAddr("127.0.0.1")))
		return err
	}

	server.Kill()
	assert.ErrorContains(t, call("closed"), "UNAVAILABLE")
	assert.ErrorContains(t, call("once"), "UNAVAILABLE")
	assert.Zero(t, runs.Load())
	assert.NoError(t, call("open"))
	assert.Contains(t, log.String(), "rate limit not checked")

	server.Restart()
	recovered := func() bool { return call("closed") == nil && call("once") == nil }
	assert.Eventually(t, recovered, testkit.Patience, 20*time.Millisecond)
}

func TestWiringMistakesPanic(t *testing.T) {
	client := testkit.RedisClient(t, testkit.FreeAddr(t))
	assert.PanicsWithError(t, "redisstore.NewRateStore: the client is nil", func() { redisstore.NewRateStore(nil) })
	assert.Panics(t, func() { redisstore.NewIdempotencyStore(client, redisstore.WithPrefix("{a}")) })
	assert.Panics(t, func() { redisstore.NewIdempotencyStore(client, redisstore.WithTimeout(0)) })
}

func TestAFloodPassesNoLimitAndOpensNoOther(t *testing.T) {
	const flood = 4000
	server := testkit.StartRedis(t)
	relay := testkit.StartRelay(t, server.Addr)
	relay.Delay.Store(int64(5 * time.Millisecond))
	store := redisstore.NewRateStore(testkit.RedisClient(t, relay.Addr), patient)
	passed := map[string]*atomic.Int64{}
	tree := router.Tree{}
	for _, name := range []string{"flooded", "other"} {
		passed[name] = new(atomic.Int64)
		limited := procedure.New().Use(middleware.RateLimit(5, time.Hour, middleware.WithStore(name, store)))
		tree[name] = procedure.Query(limited, func(context.Context, procedure.None) (int64, error) {
			return passed[name].Add(1), nil
		})
	}
	log := new(testkit.Log)
	app := router.Must(tree, router.WithLogger(zerolog.New(log).Level(zerolog.WarnLevel)))

	var calls sync.WaitGroup
	for n := range flood {
		calls.Go(func() {
			path := "flooded"
			if n%100 == 0 {
				path = "other"
			}
			if _, err := router.Call[int64](t.Context(), app, path, nil); err != nil {
				assert.ErrorContains(t, err, "RATE_LIMITED")
			}
		})
	}
	calls.Wait()
	assert.EqualValues(t, 5, passed["flooded"].Load())
	assert.EqualValues(t, 5, passed["other"].Load())
	assert.Empty(t, log.String())

	var scripts int
	stats := server.Client().InfoMap(t.Context(), "commandstats").Item("Commandstats", "cmdstat_time")
	_, err := fmt.Sscanf(stats, "calls=%d", &scripts)
	require.NoError(t, err)
	assert.LessOrEqual(t, scripts, 20)
}
