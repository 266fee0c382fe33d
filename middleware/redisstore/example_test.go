package redisstore_test

import (
	"context"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/middleware/redisstore"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func placeOrder(context.Context, procedure.None) (string, error) { return "placed", nil }

func Example() {
	client := redis.NewClient(&redis.Options{Addr: "127.0.0.1:6379"}) // it connects on first use
	defer client.Close()

	limit := middleware.RateLimit(100, time.Minute, middleware.WithStore("api", redisstore.NewRateStore(client)))
	tree := router.Tree{"order": procedure.Mutation(procedure.New().Use(limit), placeOrder, procedure.WithIdempotency())}
	app := router.Must(tree, router.WithIdempotencyStore(redisstore.NewIdempotencyStore(client)))

	for path, kind := range app.Procedures() {
		fmt.Println(path, kind)
	}
	// Output: order mutation
}
