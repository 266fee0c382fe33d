package pubsub_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

type Room struct {
	Room string `json:"room"`
}

type Message struct {
	Room string `json:"room"`
	Text string `json:"text"`
}

type History struct {
	Messages []Message `json:"messages"`
	Position string    `json:"position"`
}

// table stands for a database.
type table struct {
	mu   sync.Mutex
	rows []Message
}

func (t *table) insert(m Message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.rows = append(t.rows, m)
}

func (t *table) list(room string) []Message {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(t.rows), func(m Message) bool { return m.Room != room })
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// A client loads a room, and subscribes from the position that came with it.
func Example() {
	var db table
	rooms := pubsub.NewTopic[Message]("chat")

	send := func(ctx context.Context, in Message) (procedure.None, error) {
		db.insert(in)
		return procedure.None{}, rooms.Publish(ctx, in.Room, in)
	}
	messages := func(ctx context.Context, in Room, out *procedure.Stream[Message]) error {
		return rooms.Forward(ctx, in.Room, out)
	}
	history := func(ctx context.Context, in Room) (History, error) {
		position, err := rooms.Position(ctx, in.Room) // before the rows
		if err != nil {
			return History{}, err
		}
		return History{db.list(in.Room), position}, nil
	}

	public := procedure.New()
	app := router.Must(router.Tree{
		"send":     procedure.Mutation(public, send),
		"messages": procedure.Subscription(public, messages, procedure.WithPositions()),
		"history":  procedure.Query(public, history),
	})

	ctx := context.Background()
	must(router.Call[any](ctx, app, "send", Message{"lobby", "Hello"}))
	loaded := must(router.Call[History](ctx, app, "history", Room{"lobby"}))
	fmt.Println(loaded.Messages)

	must(router.Call[any](ctx, app, "send", Message{"lobby", "Sent before the client subscribes"}))
	resume := router.WithLastEventID(loaded.Position)
	for message, err := range router.Subscribe[Message](ctx, app, "messages", Room{"lobby"}, resume) {
		fmt.Println(message, err)
		break
	}
	// Output:
	// [{lobby Hello}]
	// {lobby Sent before the client subscribes} <nil>
}

func ExampleWithFilter() {
	ctx := context.Background()
	rooms := pubsub.NewTopic[Message]("chat")
	questions := func(ctx context.Context, in Room, out *procedure.Stream[Message]) error {
		isQuestion := func(m Message) bool { return strings.HasSuffix(m.Text, "?") }
		return rooms.Forward(ctx, in.Room, out, pubsub.WithFilter(isQuestion))
	}
	app := router.Must(router.Tree{"questions": procedure.Subscription(procedure.New(), questions)})

	start := must(rooms.Position(ctx, "lobby"))
	must(0, rooms.Publish(ctx, "lobby", Message{Text: "Hello"}, Message{Text: "Lunch?"}))
	resume := router.WithLastEventID(start)
	for message, err := range router.Subscribe[Message](ctx, app, "questions", Room{"lobby"}, resume) {
		fmt.Println(message.Text, err)
		break
	}
	// Output: Lunch? <nil>
}

func ExampleLive() {
	var db table
	rooms := pubsub.NewTopic[Message]("chat")

	count := func(_ context.Context, in Room) (int, error) { return len(db.list(in.Room)), nil }
	keys := func(_ context.Context, in Room) []pubsub.Key { return []pubsub.Key{rooms.Key(in.Room)} }
	public := procedure.New()
	app := router.Must(router.Tree{
		"count":     procedure.Query(public, count),
		"liveCount": procedure.Subscription(public, pubsub.Live(count, keys)),
	})

	ctx := context.Background()
	for n, err := range router.Subscribe[int](ctx, app, "liveCount", Room{"lobby"}) {
		fmt.Println(n, err)
		if n == 2 {
			break
		}
		message := Message{"lobby", "One more"}
		db.insert(message)
		must(0, rooms.Publish(ctx, message.Room, message))
	}
	// Output:
	// 0 <nil>
	// 1 <nil>
	// 2 <nil>
}

// A RoomScope is all that a room's transcript depends on.
type RoomScope struct{ Tenant, Room string }

// Everyone in a tenant's room shares one run of the query.
func ExampleSharedLive() {
	var db table
	rooms := pubsub.NewTopic[Message]("chat")
	findTenant := func(_ context.Context, token string) (string, procedure.Identity, error) {
		user, tenant, _ := strings.Cut(token, "@")
		return tenant, procedure.Identity{Subject: user}, nil
	}
	signedIn := procedure.Extend(procedure.New(), middleware.Bearer(findTenant))

	scope := func(ctx procedure.Context[string], in Room) (RoomScope, error) {
		return RoomScope{Tenant: ctx.State, Room: in.Room}, nil // check the caller's rights here
	}
	transcript := func(_ context.Context, s RoomScope) ([]Message, error) {
		return db.list(s.Tenant + "/" + s.Room), nil
	}
	keys := func(s RoomScope) []pubsub.Key {
		return []pubsub.Key{rooms.Key(s.Tenant + "/" + s.Room)}
	}
	app := router.Must(router.Tree{
		"transcript": procedure.Subscription(signedIn, pubsub.SharedLive(scope, transcript, keys)),
	})

	ctx := context.Background()
	asAda := router.WithHeader("Authorization", "Bearer ada@acme")
	for messages, err := range router.Subscribe[[]Message](ctx, app, "transcript", Room{"lobby"}, asAda) {
		fmt.Println(messages, err)
		if len(messages) > 0 {
			break
		}
		message := Message{"acme/lobby", "Hello"}
		db.insert(message)
		must(0, rooms.Publish(ctx, message.Room, message))
	}
	// Output:
	// [] <nil>
	// [{acme/lobby Hello}] <nil>
}

// A relay publishes each row of an outbox table under the row's id, so it may repeat a row after a crash.
func ExampleTopic_PublishOnce() {
	ctx := context.Background()
	rooms := pubsub.NewTopic[Message]("chat")
	start := must(rooms.Position(ctx, "lobby"))

	must(0, rooms.PublishOnce(ctx, "lobby", "row 1", Message{Text: "First"}))
	must(0, rooms.PublishOnce(ctx, "lobby", "row 1", Message{Text: "First"})) // does nothing
	must(0, rooms.PublishOnce(ctx, "lobby", "row 2", Message{Text: "Second"}))

	for event, err := range rooms.Events(ctx, "lobby", start) {
		fmt.Println(event.Value.Text, err)
		if event.Value.Text == "Second" {
			break
		}
	}
	// Output:
	// First <nil>
	// Second <nil>
}

// followSignOuts runs on every instance until ctx ends. A sign-out is the user's subject, published on the key "all".
func followSignOuts(ctx context.Context, app *router.Router, signOuts *pubsub.Topic[string], position string) {
	for ctx.Err() == nil {
		for event, err := range signOuts.Events(ctx, "all", position) {
			if err == nil {
				app.EndSubscriptions(event.Value)
				position = event.Position
			} else if ctx.Err() == nil {
				log.Print("following sign-outs: ", err)
				time.Sleep(time.Second)
				if e, ok := errors.AsType[*procedure.Error](err); ok && e.Code == procedure.EventsLost {
					position, _ = signOuts.Position(ctx, "all") // "" also means the end of the log
				}
			}
		}
	}
}

// Signing a user out on every instance.
func ExampleTopic_Events() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	findUser := func(_ context.Context, token string) (string, procedure.Identity, error) {
		return token, procedure.Identity{Subject: token}, nil
	}
	inbox := func(ctx procedure.Context[string], _ procedure.None, out *procedure.Stream[string]) error {
		must(0, out.Send("Welcome, "+ctx.State))
		<-ctx.Done()
		return nil
	}
	signedIn := procedure.Extend(procedure.New(), middleware.Bearer(findUser))
	app := router.Must(router.Tree{"inbox": procedure.Subscription(signedIn, inbox)})

	signOuts := pubsub.NewTopic[string]("sign-outs")
	go followSignOuts(ctx, app, signOuts, must(signOuts.Position(ctx, "all")))

	asAda := router.WithHeader("Authorization", "Bearer ada")
	for text, err := range router.Subscribe[string](ctx, app, "inbox", nil, asAda) {
		if e, ok := errors.AsType[*procedure.Error](err); ok {
			fmt.Println(e.Code)
			break
		}
		fmt.Println(text)
		must(0, signOuts.Publish(ctx, "all", "ada"))
	}
	// Output:
	// Welcome, ada
	// UNAUTHORIZED
}

// A handler with a log of its own needs no topic. Here a row's position is its number.
func Example_ownLog() {
	db := table{rows: []Message{{"lobby", "First"}, {"lobby", "Second"}}}
	replay := func(_ context.Context, in Room, out *procedure.Stream[Message]) error {
		rows := db.list(in.Room)
		seen, err := strconv.Atoi(cmp.Or(out.LastEventID(), "0"))
		if err != nil || seen < 0 || seen > len(rows) {
			return procedure.Errorf(procedure.EventsLost, "Unknown position")
		}
		err = out.Mark(strconv.Itoa(seen))
		for ; err == nil && seen < len(rows); seen++ {
			err = out.SendAt(strconv.Itoa(seen+1), rows[seen])
		}
		return err
	}
	app := router.Must(router.Tree{"replay": procedure.Subscription(procedure.New(), replay, procedure.WithPositions())})

	resume := router.WithLastEventID("1")
	for message, err := range router.Subscribe[Message](context.Background(), app, "replay", Room{"lobby"}, resume) {
		fmt.Println(message.Text, err)
	}
	// Output: Second <nil>
}
