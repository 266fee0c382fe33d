package router_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"time"

	"github.com/go-playground/validator/v10"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func ExampleCall() {
	app := router.Must(router.Tree{
		"whoami": procedure.Query(anyToken, func(ctx context.Context, _ procedure.None) (string, error) {
			identity, _ := procedure.CallOf(ctx).Identity()
			return identity.Subject, nil
		}),
	})
	ctx := context.Background()

	name, err := router.Call[string](ctx, app, "whoami", nil, router.WithHeader("Authorization", "Bearer ada"))
	fmt.Println(name, err)
	// Output: ada <nil>
}

func ExampleNew() {
	type Invite struct {
		Email string `json:"email" validate:"emial"`
	}
	_, err := router.New(router.Tree{"invite": procedure.Mutation(procedure.New(), echo[Invite])})
	fmt.Println(err)
	// Output: router: invite: field Invite.Email: unknown validate rule "emial"; did you mean "email"?
}

func ExampleWithRule() {
	type Page struct {
		Slug string `json:"slug" validate:"slug"`
	}
	tree := router.Tree{"page": procedure.Query(procedure.New(), echo[Page])}

	slug := regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)*$`)
	app := router.Must(tree, router.WithRule("slug", "must be words joined by hyphens", func(fl validator.FieldLevel) bool {
		return slug.MatchString(fl.Field().String())
	}))

	_, err := router.Call[Page](context.Background(), app, "page", Page{Slug: "Not a slug"})
	failure, _ := errors.AsType[*procedure.Error](err)
	fmt.Println(failure.Details)
	// Output: [{[slug] must be words joined by hyphens slug}]
}

func ExampleWithErrorMapper() {
	tree := router.Tree{"get": failing(sql.ErrNoRows)}

	app := router.Must(tree, router.WithErrorMapper(func(err error) *procedure.Error {
		if errors.Is(err, sql.ErrNoRows) {
			return procedure.Errorf(procedure.NotFound, "Not found")
		}
		return nil
	}))

	_, err := router.Call[procedure.None](context.Background(), app, "get", nil)
	fmt.Println(err)
	// Output: NOT_FOUND: Not found: sql: no rows in result set
}

func ExampleWithOrigins() {
	tree := router.Tree{}

	_, err := router.New(tree,
		router.WithOrigins("https://app.example"),
		router.WithCredentials(),
		router.WithTrustedProxies("X-Forwarded-For", "10.0.0.0/8"),
	)
	fmt.Println(err)
	// Output: <nil>
}

func ExampleRouter_Shutdown() {
	app := router.Must(router.Tree{"echo": procedure.Query(procedure.New(), echo[string])})
	server := &http.Server{Handler: httpadapter.New(app), ReadHeaderTimeout: 10 * time.Second}

	// On SIGTERM. The router goes first, since the server would wait for its event streams for ever.
	ctx, cancel := context.WithTimeout(context.Background(), 20*time.Second)
	defer cancel()
	fmt.Println(errors.Join(app.Shutdown(ctx), server.Shutdown(ctx)))

	_, err := router.Call[string](ctx, app, "echo", "too late")
	fmt.Println(err)
	// Output:
	// <nil>
	// UNAVAILABLE: The server is shutting down
}

// A plain handler can ask a procedure for permission, and so shares the router's auth.
func ExampleCall_fromAPlainHandler() {
	allow := func(ctx context.Context, _ procedure.None) (int64, error) {
		if _, ok := procedure.CallOf(ctx).Identity(); !ok {
			return 0, procedure.Errorf(procedure.Unauthorized, "Sign in")
		}
		return 1 << 40, nil
	}
	app := router.Must(router.Tree{"backups": router.Tree{"allow": procedure.Mutation(anyToken, allow)}})
	mux := http.NewServeMux()
	storage := io.Discard

	mux.HandleFunc("PUT /api/backups/{name}", func(w http.ResponseWriter, r *http.Request) {
		limit, err := router.Call[int64](r.Context(), app, "backups.allow", nil,
			router.WithHeader("Authorization", r.Header.Get("Authorization")))
		if refusal, ok := errors.AsType[*procedure.Error](err); ok {
			http.Error(w, refusal.Message, refusal.Status)
			return
		}
		if err == nil {
			_, err = io.Copy(storage, http.MaxBytesReader(w, r.Body, limit))
		}
		if err != nil {
			http.Error(w, "Upload failed", http.StatusBadRequest)
		}
	})

	for _, authorization := range []string{"Bearer ada", ""} {
		request := httptest.NewRequest(http.MethodPut, "/api/backups/monday", strings.NewReader("content"))
		request.Header.Set("Authorization", authorization)
		reply := httptest.NewRecorder()
		mux.ServeHTTP(reply, request)
		fmt.Println(reply.Code)
	}
	// Output:
	// 200
	// 401
}
