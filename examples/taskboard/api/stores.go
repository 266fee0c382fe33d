package api

import (
	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/examples/taskboard/store"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/middleware/redisstore"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/redisbroker"
	"github.com/treerpc/treerpc/router"
)

// Stores holds all of the board's state. Instances that share them act as one.
type Stores struct {
	Data        store.Store
	Events      pubsub.Broker
	Rates       middleware.RateStore
	Idempotency router.IdempotencyStore
}

// InMemory returns stores for a single instance.
func InMemory() Stores {
	return Stores{
		Data:        store.NewMemory(),
		Events:      pubsub.NewMemoryBroker(16 << 20),
		Rates:       middleware.NewMemoryRateStore(16 << 20),
		Idempotency: router.NewMemoryIdempotencyStore(16 << 20),
	}
}

// InRedis returns stores for any number of instances. The caller closes the client.
func InRedis(client redis.UniversalClient) Stores {
	return Stores{
		Data:        store.NewRedis(client),
		Events:      redisbroker.New(client),
		Rates:       redisstore.NewRateStore(client),
		Idempotency: redisstore.NewIdempotencyStore(client),
	}
}
