package api

import (
	"errors"
	"net/http"

	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/dialect/uni"
	"github.com/treerpc/treerpc/dialect/vdl"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/httpadapter/explorer"
	"github.com/treerpc/treerpc/router"
)

// Mount serves the router in every protocol.
func Mount(app *router.Router) (*http.ServeMux, error) {
	mux := http.NewServeMux()
	mux.Handle("/api/rpc", httpadapter.New(app))
	mux.Handle("/api/rpc/", httpadapter.NewPerProcedure(app))
	mux.Handle("/explorer/", explorer.New(app, "/api/rpc"))

	plain := trpc.New(app)
	superJSON := trpc.New(app, trpc.WithSuperJSON())
	mux.Handle("/trpc", plain)
	mux.Handle("/trpc/", plain)
	mux.Handle("/trpc-superjson", superJSON)
	mux.Handle("/trpc-superjson/", superJSON)
	return mux, errors.Join(mountVDL(mux, app), mountUni(mux, app), mountVolex(mux, app))
}

func mountVDL(mux *http.ServeMux, app *router.Router) error {
	schema, err := vdl.Schema(app)
	if err != nil {
		return err
	}
	mux.Handle("/vdl/", vdl.Must(app)) // Schema has made the same checks
	mux.HandleFunc("GET /vdl/schema.vdl", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = w.Write(schema) // fails only if the caller has gone
	})
	return nil
}

func mountUni(mux *http.ServeMux, app *router.Router) error {
	handler, err := uni.New(app)
	if err == nil {
		mux.Handle("/rpc/", handler)
	}
	return err
}
