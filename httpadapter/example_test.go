package httpadapter_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func listPlans(context.Context, procedure.None) ([]string, error) {
	return []string{"free", "team"}, nil
}

func ExampleNew() {
	app := router.Must(router.Tree{
		"plans": procedure.Query(procedure.New(), listPlans, procedure.WithCache(procedure.CachePolicy{
			Public:               true,
			MaxAge:               time.Minute,
			StaleWhileRevalidate: time.Hour,
		})),
	})
	mux := http.NewServeMux()
	mux.Handle("/api/rpc", httpadapter.New(app))

	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/api/rpc?path=plans", nil))
	fmt.Println(reply.Header().Get("Cache-Control"))
	fmt.Println(reply.Body)
	// Output:
	// public, max-age=60, stale-while-revalidate=3600
	// {"ok":true,"data":["free","team"]}
}

func ExampleNewPerProcedure() {
	app := router.Must(router.Tree{"plans": router.Tree{"list": procedure.Query(procedure.New(), listPlans)}})
	mux := http.NewServeMux()
	mux.Handle("/api/rpc/", httpadapter.NewPerProcedure(app))

	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/api/rpc/plans.list", nil))
	fmt.Println(reply.Body)
	// Output: {"ok":true,"data":["free","team"]}
}
