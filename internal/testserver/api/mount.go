package api

import (
	"net/http"

	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/router"
)

// Mount serves the router in every protocol.
func Mount(app *router.Router) (*http.ServeMux, error) {
	mux := http.NewServeMux()
	mux.Handle("/api/rpc", httpadapter.New(app))
	mux.Handle("/api/rpc/", httpadapter.NewPerProcedure(app))

	plain, superJSON := trpc.New(app), trpc.New(app, trpc.WithSuperJSON())
	mux.Handle("/trpc", plain)
	mux.Handle("/trpc/", plain)
	mux.Handle("/trpc-superjson", superJSON)
	mux.Handle("/trpc-superjson/", superJSON)
	return mux, nil
}
