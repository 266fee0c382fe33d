package fleettest_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware/redisstore"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// A till is an instance whose one mutation counts its runs, and keeps its records in Redis.
type till struct {
	*router.Router
	runs atomic.Int64
}

func newTill(server *testkit.Redis, work func(), opts ...redisstore.Option) *till {
	instance := &till{}
	charge := func(context.Context, procedure.None) (string, error) {
		instance.runs.Add(1)
		work()
		return "charged", nil
	}
	instance.Router = router.Must(
		router.Tree{"charge": procedure.Mutation(procedure.New(), charge, procedure.WithIdempotency())},
		router.WithIdempotencyStore(redisstore.NewIdempotencyStore(server.Client(), opts...)),
		router.WithLogger(zerolog.Nop()))
	return instance
}

func (i *till) charge(ctx context.Context, key string) error {
	_, err := router.Call[string](ctx, i.Router, "charge", nil, router.WithHeader("Idempotency-Key", key))
	return err
}

func TestAnOutcomeIsStoredOnceRedisIsBack(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	server := testkit.StartRedis(t)
	patient := redisstore.WithTimeout(testkit.Patience)
	first := newTill(server, server.Kill, patient)
	require.NoError(t, first.charge(ctx, "k"))

	server.Restart() // without the claim
	require.NoError(t, first.Shutdown(ctx))

	second := newTill(server, func() {}, patient)
	require.NoError(t, second.charge(ctx, "k"))
	assert.Zero(t, second.runs.Load())
}

func TestAClaimThatLandsAfterAPauseDoesNotBlockTheRetry(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience) // less than a lease
	defer cancel()
	server := testkit.StartRedis(t)
	admin := server.Client()
	instance := newTill(server, func() {}, redisstore.WithTimeout(500*time.Millisecond))
	untilCharged := func(key string) {
		for instance.charge(ctx, key) != nil {
			require.NoError(t, ctx.Err(), "the key stayed claimed")
		}
	}
	untilCharged("loads the scripts")

	require.NoError(t, admin.Do(ctx, "CLIENT", "PAUSE", testkit.Patience.Milliseconds(), "WRITE").Err())
	require.Equal(t, "UNAVAILABLE", codeOf(instance.charge(ctx, "k")))
	require.NoError(t, admin.Do(ctx, "CLIENT", "UNPAUSE").Err())

	untilCharged("k")
	assert.EqualValues(t, 2, instance.runs.Load())
	require.NoError(t, instance.Shutdown(ctx))
}
