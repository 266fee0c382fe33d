package middleware_test

import (
	"context"
	"fmt"
	"time"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type User struct{ Name string }

func findUser(_ context.Context, token string) (User, procedure.Identity, error) {
	if token != "secret" {
		return User{}, procedure.Identity{}, procedure.Errorf(procedure.Unauthorized, "Unknown token")
	}
	return User{Name: "Ada"}, procedure.Identity{Subject: "1", Roles: []string{"admin"}}, nil
}

func me(ctx procedure.Context[User], _ procedure.None) (string, error) {
	return ctx.State.Name, nil
}

func welcome(ctx procedure.Context[*User], _ procedure.None) (string, error) {
	if ctx.State == nil {
		return "Welcome", nil
	}
	return "Welcome back, " + ctx.State.Name, nil
}

func Example() {
	auth := middleware.BearerOrCookie("session", findUser)

	public := procedure.New().Use(middleware.Timeout(5*time.Second), middleware.RateLimit(100, time.Minute))
	anyone := procedure.Extend(public, middleware.Optional(auth))
	signedIn := procedure.Extend(public, auth)
	admin := signedIn.Use(middleware.RequireRole("admin"))

	app := router.Must(router.Tree{
		"welcome": procedure.Query(anyone, welcome),
		"admin":   router.Tree{"me": procedure.Query(admin, me)},
	}, router.WithMiddleware(middleware.Log()))

	ctx := context.Background()
	fmt.Println(router.Call[string](ctx, app, "welcome", nil))
	fmt.Println(router.Call[string](ctx, app, "admin.me", nil, router.WithHeader("Cookie", "session=secret")))
	// Output:
	// Welcome <nil>
	// Ada <nil>
}

func ExampleRateLimit() {
	perAPIKey := middleware.RateLimit(
		1,
		time.Minute,
		middleware.WithKey(func(_ context.Context, call *procedure.Call) string {
			return call.Header().Get("X-API-Key")
		}),
	)
	app := router.Must(router.Tree{"p": subject(procedure.New().Use(perAPIKey))})

	for range 2 {
		_, err := router.Call[string](context.Background(), app, "p", nil, router.WithHeader("X-API-Key", "k"))
		fmt.Println(err)
	}
	// Output:
	// <nil>
	// RATE_LIMITED: Too many calls: the limit is 1 in 1m0s
}
