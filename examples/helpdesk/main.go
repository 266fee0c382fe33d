// Command helpdesk serves the help desk's API and its MCP tools, and passes other requests to Next.js. See README.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	"github.com/treerpc/treerpc/examples/helpdesk/api"
	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/httpadapter/explorer"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/router"
)

//go:generate sqlc generate

var (
	addr    = flag.String("addr", "127.0.0.1:8080", "address to serve on")
	webAddr = flag.String("web", "127.0.0.1:3000", "address of the Next.js server")
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "helpdesk:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	pool, err := pgxpool.New(ctx, os.Getenv("DATABASE_URL"))
	if err != nil {
		return err
	}
	defer pool.Close()
	database := postgres.New(pool)
	defer database.Close()
	if err := database.Migrate(ctx); err != nil {
		return err
	}
	if err := database.Run(ctx, func(ctx context.Context) error { return db.SetUp(ctx, database) }); err != nil {
		return err
	}

	app, err := api.New(database, router.WithSlog(slog.Default()))
	if err != nil {
		return err
	}
	tools, err := mcprpc.New(app, mcprpc.WithServerInfo("helpdesk", "1"))
	if err != nil {
		return err
	}

	// The browser sees one origin, so cookies and sockets need no set-up.
	mux := chi.NewRouter()
	mux.Use(middleware.Compress(5))
	mux.Handle("/api/rpc", httpadapter.New(app))
	mux.Handle("/mcp", tools)
	mux.Handle("/explorer/*", explorer.New(app, "/api/rpc"))
	mux.Handle("/*", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: *webAddr}))
	return serve(ctx, app, mux)
}

// serve runs until ctx ends. Then calls in flight finish, and open windows resume on the next instance.
func serve(ctx context.Context, app *router.Router, handler http.Handler) error {
	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		return err
	}
	fmt.Printf("The help desk is at http://%s/\n", listener.Addr())
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()

	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return errors.Join(app.Shutdown(ctx), server.Shutdown(ctx))
}
