// Package guide holds the code of docs/postgres.md, so that it is compiled and tested.
// Its package store is written by sqlc generate, in this folder.
package guide

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/postgres/internal/guide/store"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

// A User is a caller who has signed in.
type User struct{ Tenant string }

// Ctx is the context of a User's call.
type Ctx = procedure.Context[User]

// NewTicket is the input of the mutation create.
type NewTicket struct {
	Title string `json:"title" validate:"min=1,max=200"`
}

// Run hands the application's router to serve, and shuts everything down when that returns.
func Run(ctx context.Context, url string, signedIn procedure.Builder[Ctx], serve func(*router.Router) error) error {
	pool, err := pgxpool.New(ctx, url)
	if err != nil {
		return err
	}
	defer pool.Close()

	db := postgres.New(pool)
	defer db.Close()
	if err := db.Migrate(ctx); err != nil {
		return err
	}

	app := newRouter(db, signedIn)
	return errors.Join(serve(app), app.Shutdown(ctx))
}

func newRouter(db *postgres.DB, signedIn procedure.Builder[Ctx]) *router.Router {
	queries := store.New(db)
	tickets := pubsub.NewTopic[store.Ticket]("tickets", pubsub.WithBroker(db.Broker()))

	create := func(ctx Ctx, in NewTicket) (store.Ticket, error) {
		ticket, err := queries.CreateTicket(ctx, store.CreateTicketParams{Tenant: ctx.State.Tenant, Title: in.Title})
		if err != nil {
			return store.Ticket{}, err
		}
		return ticket, tickets.Publish(ctx, ctx.State.Tenant, ticket)
	}
	list := func(ctx Ctx, _ procedure.None) ([]store.Ticket, error) {
		return queries.ListTickets(ctx, ctx.State.Tenant)
	}
	keys := func(ctx Ctx, _ procedure.None) []pubsub.Key {
		return []pubsub.Key{tickets.Key(ctx.State.Tenant)}
	}

	snapshot := func(ctx Ctx, _ procedure.None) (Snapshot, error) {
		position, err := tickets.Position(ctx, ctx.State.Tenant)
		if err != nil {
			return Snapshot{}, err
		}
		rows, err := queries.ListTickets(ctx, ctx.State.Tenant)
		return Snapshot{Tickets: rows, Position: position}, err
	}
	created := func(ctx Ctx, _ procedure.None, out *procedure.Stream[store.Ticket]) error {
		return tickets.Forward(ctx, ctx.State.Tenant, out)
	}
	consistent := db.Transaction(postgres.WithTxOptions(pgx.TxOptions{IsoLevel: pgx.RepeatableRead}))

	return router.Must(router.Tree{
		"create":   procedure.Mutation(signedIn.Use(db.Transaction()), create, procedure.WithIdempotency()),
		"list":     procedure.Subscription(signedIn, pubsub.Live(list, keys)),
		"snapshot": procedure.Query(signedIn.Use(consistent), snapshot),
		"created":  procedure.Subscription(signedIn, created),
	}, router.WithIdempotencyStore(db.IdempotencyStore()))
}

// A Snapshot is a list, with the position from which events keep it up to date.
type Snapshot struct {
	Tickets  []store.Ticket `json:"tickets"`
	Position string         `json:"position"`
}

// Import adds all of the titles as tickets, or none.
func Import(ctx context.Context, db *postgres.DB, tickets *pubsub.Topic[store.Ticket], titles []string) error {
	queries := store.New(db)
	return db.Run(ctx, func(ctx context.Context) error {
		for _, title := range titles {
			ticket, err := queries.CreateTicket(ctx, store.CreateTicketParams{Tenant: "acme", Title: title})
			if err != nil {
				return err
			}
			if err := tickets.Publish(ctx, ticket.Tenant, ticket); err != nil {
				return err
			}
		}
		return nil
	})
}
