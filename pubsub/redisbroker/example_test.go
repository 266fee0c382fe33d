package redisbroker_test

import (
	"context"
	"log"

	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/redisbroker"
)

type Message struct {
	Text string `json:"text"`
}

func Example() {
	client := redis.NewClient(&redis.Options{Addr: "127.0.0.1:6379"})
	defer client.Close()

	rooms := pubsub.NewTopic[Message]("chat", pubsub.WithBroker(redisbroker.New(client)))
	if err := rooms.Publish(context.Background(), "lobby", Message{"Hello, every instance"}); err != nil {
		log.Print(err)
	}
}
