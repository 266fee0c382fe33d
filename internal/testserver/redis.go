package main

import (
	"flag"

	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/middleware/redisstore"
	"github.com/treerpc/treerpc/pubsub/redisbroker"
)

var redisAddr = flag.String("redis", "",
	"address of a Redis for topics, rate limits and idempotency keys (default memory)")

// stores returns what the flag asks for. The client lasts as long as the process.
func stores() api.Stores {
	if *redisAddr == "" {
		return api.Stores{}
	}
	client := redis.NewClient(&redis.Options{Addr: *redisAddr})
	return api.Stores{
		Broker:      redisbroker.New(client),
		Rates:       redisstore.NewRateStore(client),
		Idempotency: redisstore.NewIdempotencyStore(client),
	}
}
