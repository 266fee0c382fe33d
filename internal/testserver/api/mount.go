package api

import (
	"net/http"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/router"
)

// Mount serves the router in every protocol.
func Mount(app *router.Router) (*http.ServeMux, error) {
	mux := http.NewServeMux()
	mux.Handle("/api/rpc", httpadapter.New(app))
	mux.Handle("/api/rpc/", httpadapter.NewPerProcedure(app))
	return mux, nil
}
