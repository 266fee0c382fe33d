package api

import (
	"context"
	"strconv"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

// Message is a line of chat.
type Message struct {
	Room string `json:"room" volex:"1"`
	Text string `json:"text" volex:"2"`
}

// Room names a chat room.
type Room struct {
	Room string `json:"room" volex:"1"`
}

// Flood asks for N messages.
type Flood struct {
	Room string `json:"room" volex:"1"`
	N    int    `json:"n" volex:"2"`
}

// Burst asks for one message several times.
type Burst struct {
	Room  string `json:"room"`
	Text  string `json:"text"`
	Times int    `json:"times" validate:"min=1,max=10000"`
}

type chat struct{ rooms *pubsub.Topic[Message] }

func (c chat) send(ctx context.Context, in Message) (Status, error) {
	return ok, c.rooms.Publish(ctx, in.Room, in)
}

// flood publishes the texts "1" to "n", one at a time.
func (c chat) flood(ctx context.Context, in Flood) (Status, error) {
	for n := 1; n <= in.N && ctx.Err() == nil; n++ {
		if err := c.rooms.Publish(ctx, in.Room, Message{Room: in.Room, Text: strconv.Itoa(n)}); err != nil {
			return Status{}, err
		}
	}
	return ok, ctx.Err()
}

// repeat publishes the same message again and again, one at a time.
func (c chat) repeat(ctx context.Context, in Burst) (_ Status, err error) {
	for i := 0; i < in.Times && err == nil; i++ {
		err = c.rooms.Publish(ctx, in.Room, Message{Room: in.Room, Text: in.Text})
	}
	return ok, err
}

func (c chat) messages(ctx context.Context, in Room, out *procedure.Stream[Message]) error {
	return c.rooms.Forward(ctx, in.Room, out)
}
