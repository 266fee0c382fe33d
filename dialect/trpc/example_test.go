package trpc_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

func show(handler http.Handler, url string) {
	w := httptest.NewRecorder()
	handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, url, nil))
	fmt.Println(w.Body)
}

func ExampleNew() {
	greet := func(_ context.Context, name string) (string, error) { return "Hello, " + name, nil }
	app := router.Must(router.Tree{"greet": procedure.Query(procedure.New(), greet)})
	mux := http.NewServeMux()

	handler := trpc.New(app)
	mux.Handle("/trpc", handler)  // WebSockets
	mux.Handle("/trpc/", handler) // everything else

	show(mux, `/trpc/greet?input="Ada"`)
	show(mux, `/trpc/greet,greet?batch=1&input={"0":"Ada","1":"Bo"}`)
	// Output:
	// {"result":{"data":"Hello, Ada"}}
	// [{"result":{"data":"Hello, Ada"}},{"result":{"data":"Hello, Bo"}}]
}

// A subscription that is declared WithPositions has tracked events, which a client resumes from.
func ExampleNew_tracked() {
	type Room struct {
		Room string `json:"room"`
	}
	rooms := pubsub.NewTopic[string]("rooms")
	messages := func(ctx context.Context, in Room, out *procedure.Stream[string]) error {
		return rooms.Forward(ctx, in.Room, out)
	}
	app := router.Must(router.Tree{
		"messages": procedure.Subscription(procedure.New(), messages, procedure.WithPositions()),
	})
	http.Handle("/trpc/", trpc.New(app))
}

func ExampleWithSuperJSON() {
	launch := func(context.Context, procedure.None) (time.Time, error) {
		return time.Date(1969, 7, 16, 13, 32, 0, 0, time.UTC), nil
	}
	app := router.Must(router.Tree{"launch": procedure.Query(procedure.New(), launch)})

	handler := trpc.New(app, trpc.WithSuperJSON())

	show(handler, "/trpc/launch")
	// Output: {"result":{"data":{"json":"1969-07-16T13:32:00Z","meta":{"values":["Date"],"v":1}}}}
}
