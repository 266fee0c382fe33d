package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
)

type (
	GetUser struct {
		ID string `json:"id"`
	}
	User struct {
		Name string `json:"name"`
	}
	TakenField struct {
		Field string `json:"field"`
	}
	Every struct {
		Ms int `json:"everyMs"`
	}
	Tick struct {
		N int `json:"n"`
	}
)

func currentToken(context.Context) (string, error) { return "user-token", nil }

func exampleServer() (endpoint string, stop func()) {
	app, err := api.New(api.Stores{})
	if err != nil {
		log.Fatal(err)
	}
	server := httptest.NewServer(httpadapter.New(app))
	return server.URL, func() {
		_ = app.Shutdown(context.Background())
		server.Close()
	}
}

func Example() {
	ctx := context.Background()
	endpoint, stop := exampleServer()
	defer stop()

	c, err := client.New(endpoint, client.WithToken(currentToken))
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	user, err := client.Query[User](ctx, c, "users.get", GetUser{ID: "1"})
	fmt.Println(user.Name, err)
	// Output: User 1 <nil>
}

func ExampleError() {
	ctx := context.Background()
	endpoint, stop := exampleServer()
	defer stop()
	c, _ := client.New(endpoint)
	defer c.Close()

	form := map[string]any{"name": "Ada", "email": "taken@example.com", "newsletter": false}
	_, err := client.Mutate[User](ctx, c, "users.create", form)
	if taken, ok := client.Details[TakenField](err, procedure.Conflict); ok {
		fmt.Println("taken:", taken.Field)
	}

	form["email"] = "ada"
	_, err = client.Mutate[User](ctx, c, "users.create", form)
	if e, ok := errors.AsType[*client.Error](err); ok {
		fmt.Println(e.Code, e.Status, e.Faults())
	}
	// Output:
	// taken: email
	// VALIDATION_ERROR 400 [{[email] must be a valid email address email}]
}

func ExampleSubscribe() {
	ctx := context.Background()
	endpoint, stop := exampleServer()
	defer stop()
	c, _ := client.New(endpoint)
	defer c.Close()

	for tick, err := range client.Subscribe[Tick](ctx, c, "ticks.forever", Every{Ms: 10}) {
		if err != nil {
			log.Print(err)
			break
		}
		fmt.Println(tick.N)
		if tick.N == 3 {
			break // unsubscribes
		}
	}
	// Output:
	// 1
	// 2
	// 3
}
