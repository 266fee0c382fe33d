package fleettest_test

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/middleware/redisstore"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/redisbroker"
	"github.com/treerpc/treerpc/router"
)

// century keeps the times in a dump from running out.
const century = 100 * 365 * 24 * time.Hour

// A dump is what one release left in Redis and with its clients. It is never
// written again: a new format gets a new file, and the old one must still open.
type dump struct {
	Commands  [][]any           `json:"commands"`
	Positions map[string]string `json:"positions"`
}

type order struct {
	Item string `json:"item"`
	N    int    `json:"n,omitempty"`
}

// A shop is the application that the dump comes from.
type shop struct {
	*router.Router
	orders *pubsub.Topic[order]
	runs   int
}

var longKey = strings.Repeat("long ", 30)

func newShop(client redis.UniversalClient) *shop {
	s := &shop{}
	patient := redisstore.WithTimeout(testkit.Patience)
	s.orders = pubsub.NewTopic[order]("orders", pubsub.WithRetention(pubsub.Retention{Events: 3, Age: century}),
		pubsub.WithBroker(redisbroker.New(client, redisbroker.WithTimeout(testkit.Patience))))
	limit := middleware.RateLimit(1, century, middleware.WithStore("shop", redisstore.NewRateStore(client, patient)))
	s.Router = router.Must(router.Tree{
		"place":   procedure.Mutation(procedure.New(), s.place, procedure.WithIdempotency()),
		"limited": procedure.Mutation(procedure.New().Use(limit), s.place),
	}, router.WithIdempotencyStore(redisstore.NewIdempotencyStore(client, patient)))
	return s
}

func (s *shop) place(ctx context.Context, in order) (order, error) {
	s.runs++
	if in.Item == "unicorn" {
		return order{}, procedure.Errorf(procedure.NotFound, "Sold out").WithDetails(in)
	}
	return order{in.Item, 7}, procedure.CallOf(ctx).SetHeader("X-Order", "7")
}

func (s *shop) call(path, item, key string, opts ...router.CallOption) (order, error) {
	opts = append(opts, router.WithHeader("Idempotency-Key", key), router.WithClientAddr(netip.MustParseAddr("192.0.2.1")))
	return router.Call[order](context.Background(), s.Router, path, order{Item: item}, opts...)
}

// next returns the n items after a position, or fewer and an error's code.
func (s *shop) next(ctx context.Context, key, after string, n int) (items []string, position string) {
	for event, err := range s.orders.Events(ctx, key, after) {
		if err != nil {
			return append(items, codeOf(err)), position
		}
		items = append(items, event.Value.Item)
		position = event.Position
		if len(items) == n {
			break
		}
	}
	return items, position
}

func codeOf(err error) string {
	if e, ok := errors.AsType[*procedure.Error](err); ok {
		return string(e.Code)
	}
	return ""
}

func TestFormat1Opens(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	client := testkit.StartRedis(t).Client()
	data, err := os.ReadFile("testdata/redis-v1.json")
	require.NoError(t, err)
	var d dump
	require.NoError(t, json.Unmarshal(data, &d))
	for _, command := range d.Commands {
		require.NoError(t, client.Do(ctx, command...).Err())
	}
	s := newShop(client)

	t.Run("topics and positions", func(t *testing.T) {
		items, _ := s.next(ctx, "eu:west", d.Positions["trimmed"], 1)
		assert.Equal(t, []string{"EVENTS_LOST"}, items)
		items, end := s.next(ctx, "eu:west", d.Positions["first"], 3)
		assert.Equal(t, []string{"b", "c", "d"}, items)
		assert.Equal(t, d.Positions["end"], end)

		require.NoError(t, s.orders.PublishOnce(ctx, "eu:west", "order d", order{Item: "d"}))
		for key, after := range map[string]string{"eu:west": end, longKey: d.Positions["empty"]} {
			require.NoError(t, s.orders.Publish(ctx, key, order{Item: "new"}))
			items, _ = s.next(ctx, key, after, 1)
			assert.Equal(t, []string{"new"}, items)
		}
	})

	t.Run("idempotency records", func(t *testing.T) {
		header := http.Header{}
		placed, err := s.call("place", "tea", "placed", router.WithResponseHeader(header))
		require.NoError(t, err)
		assert.Equal(t, order{"tea", 7}, placed)
		assert.Equal(t, "7", header.Get("X-Order"))
		_, err = s.call("place", "unicorn", "refused")
		assert.EqualError(t, err, "NOT_FOUND: Sold out")
		_, err = s.call("place", "coffee", "placed")
		assert.Equal(t, "CONFLICT", codeOf(err))
		assert.Zero(t, s.runs)
	})

	t.Run("rate limits", func(t *testing.T) {
		_, err := s.call("limited", "tea", "")
		assert.Equal(t, "RATE_LIMITED", codeOf(err))
	})
}
