// Command ledger is the server of the fault test's PostgreSQL form. It uses the public API and default options alone.
// Its argument is the URL of a database that has been migrated, and has the tables accounts and entries.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

type newEntry struct {
	Account string `json:"account"`
	Text    string `json:"text"`
	// Locked has the entry wait for its account's row, so that the account's ids follow the order of commits.
	Locked bool `json:"locked"`
}

type entry struct {
	ID   int64  `json:"id"`
	Text string `json:"text"`
}

func newRouter(db *postgres.DB) *router.Router {
	entries := pubsub.NewTopic[entry]("entries",
		pubsub.WithBroker(db.Broker()), pubsub.WithRetention(pubsub.Retention{Age: time.Hour}))

	add := func(ctx context.Context, in newEntry) (entry, error) {
		if in.Locked {
			if _, err := db.Exec(ctx, "select from accounts where name = $1 for update", in.Account); err != nil {
				return entry{}, err
			}
		}
		added := entry{Text: in.Text}
		const insert = "insert into entries (account, text) values ($1, $2) returning id"
		if err := db.QueryRow(ctx, insert, in.Account, in.Text).Scan(&added.ID); err != nil {
			return entry{}, err
		}
		return added, entries.Publish(ctx, in.Account, added)
	}
	follow := func(ctx context.Context, account string, out *procedure.Stream[entry]) error {
		return entries.Forward(ctx, account, out)
	}
	return router.Must(router.Tree{
		"add":    procedure.Mutation(procedure.New().Use(db.Transaction()), add, procedure.WithIdempotency()),
		"follow": procedure.Subscription(procedure.New(), follow),
	})
}

func main() {
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(url string) error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	pool, err := pgxpool.New(context.Background(), url)
	if err != nil {
		return err
	}
	defer pool.Close()
	db := postgres.New(pool)
	defer db.Close()
	app := newRouter(db)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("POST /api/rpc", httpadapter.New(app))
	mux.Handle("GET /api/rpc", ws.New(app))
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	fmt.Println("listening on", listener.Addr())

	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	return errors.Join(app.Shutdown(ctx), server.Shutdown(ctx))
}
