package httpadapter_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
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

// A file goes to a plain handler beside the router, which asks a procedure whether the caller may.
func Example_upload() {
	app := router.Must(router.Tree{"files": router.Tree{"allow": procedure.Mutation(procedure.New(),
		func(context.Context, procedure.None) (int64, error) { return 100 << 20, nil })}})
	mux, storage := http.NewServeMux(), io.Discard

	mux.HandleFunc("PUT /api/files/{name}", func(w http.ResponseWriter, r *http.Request) {
		limit, err := router.Call[int64](r.Context(), app, "files.allow", nil,
			router.WithHeader("Authorization", r.Header.Get("Authorization")))
		if err != nil {
			http.Error(w, "Upload refused", http.StatusForbidden)
			return
		}
		if _, err := io.Copy(storage, http.MaxBytesReader(w, r.Body, limit)); err != nil {
			http.Error(w, "Upload failed", http.StatusBadRequest)
			return
		}
		w.WriteHeader(http.StatusNoContent)
	})

	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodPut, "/api/files/a.png", strings.NewReader("…")))
	fmt.Println(reply.Code)
	// Output: 204
}
