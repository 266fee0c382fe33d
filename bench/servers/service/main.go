// Command service is a treerpc router for the workloads that the test server lacks:
// a call as real services have it, live queries, and detached sockets.
package main

import (
	"context"
	"flag"
	"net/http"
	"time"

	"github.com/treerpc/treerpc/bench/internal/board"
	"github.com/treerpc/treerpc/bench/internal/desk"
	"github.com/treerpc/treerpc/bench/internal/peer"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
	"github.com/treerpc/treerpc/wiretype/pgxtypes"
)

var detached = flag.Bool("detached", false, "use router.WithDetachedSockets")

func init() {
	pgxtypes.Register()
	wiretype.Union[desk.Source]("type", wiretype.Case[desk.Email]("email"), wiretype.Case[desk.Chat]("chat"))
}

func main() {
	flag.Parse()
	var options []router.Option
	if *detached {
		options = append(options, router.WithDetachedSockets())
	}
	mux := http.NewServeMux()
	tree := router.Tree{"tickets": tickets(), "board": liveBoard(mux), "chat": chat(mux)}
	mux.Handle("/api/rpc", httpadapter.New(router.Must(tree, options...)))
	peer.Serve(mux)
}

func findUser(_ context.Context, token string) (string, procedure.Identity, error) {
	name, ok := desk.Users[token]
	if !ok {
		return "", procedure.Identity{}, procedure.Errorf(procedure.Unauthorized, "Sign in")
	}
	return name, procedure.Identity{Subject: name}, nil
}

func tickets() router.Tree {
	type page struct {
		Limit int `json:"limit" validate:"min=1,max=50"`
	}
	rows := desk.Tickets()
	list := func(_ procedure.Context[string], in page) ([]desk.Ticket, error) {
		return rows[:in.Limit], nil
	}
	signedIn := procedure.Extend(procedure.New(), middleware.Bearer(findUser)).
		Use(middleware.RateLimit(1_000_000, time.Second))
	return router.Tree{"list": procedure.Query(signedIn, list)}
}

func liveBoard(mux *http.ServeMux) router.Tree {
	const name = "main"
	b := board.New()
	edits := pubsub.NewTopic[bool]("edits")
	b.Mount(mux, func(r *http.Request) error { return edits.Publish(r.Context(), name, true) })

	live := pubsub.Live(
		func(context.Context, procedure.None) ([]board.Row, error) { return b.Query(), nil },
		func(context.Context, procedure.None) []pubsub.Key { return []pubsub.Key{edits.Key(name)} },
	)
	shared := pubsub.SharedLive(
		func(context.Context, procedure.None) (string, error) { return name, nil },
		func(context.Context, string) ([]board.Row, error) { return b.Query(), nil },
		func(scope string) []pubsub.Key { return []pubsub.Key{edits.Key(scope)} },
	)
	return router.Tree{
		"live":   procedure.Subscription(procedure.New(), live),
		"shared": procedure.Subscription(procedure.New(), shared),
	}
}

func chat(mux *http.ServeMux) router.Tree {
	type room struct {
		Room string `json:"room"`
	}
	rooms := pubsub.NewTopic[peer.Message]("rooms")
	mux.Handle("POST /publish", peer.Publisher(func(m peer.Message) error {
		return rooms.Publish(context.Background(), m.Room, m)
	}))
	messages := func(ctx context.Context, in room, out *procedure.Stream[peer.Message]) error {
		return rooms.Forward(ctx, in.Room, out)
	}
	return router.Tree{"messages": procedure.Subscription(procedure.New(), messages, procedure.WithPositions())}
}
