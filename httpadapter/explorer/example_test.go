package explorer_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/httpadapter/explorer"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func ExampleNew() {
	health := func(context.Context, procedure.None) (string, error) { return "ok", nil }
	app := router.Must(router.Tree{
		"health": procedure.Query(procedure.New(), health, procedure.WithDescription("Says that the server is up.")),
	})

	mux := http.NewServeMux()
	mux.Handle("/api/rpc", httpadapter.New(app))
	mux.Handle("/explorer/", explorer.New(app, "/api/rpc"))

	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/explorer/", nil))
	fmt.Println(reply.Code, reply.Header().Get("Content-Type"))
	// Output: 200 text/html; charset=utf-8
}
