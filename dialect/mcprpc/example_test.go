package mcprpc_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type Search struct {
	Text  string `json:"text" validate:"min=2"`
	Limit int    `json:"limit" default:"10" validate:"max=50"`
}

type Ticket struct {
	Title string `json:"title"`
}

func search(_ context.Context, in Search) ([]Ticket, error) {
	return []Ticket{{Title: "The " + in.Text + " is jammed"}}, nil
}

func Example() {
	app := router.Must(router.Tree{
		"tickets": router.Tree{
			"search": procedure.Query(procedure.New(), search,
				mcprpc.Tool(), procedure.WithDescription("Finds tickets by a word of their title.")),
		},
	})
	tools, err := mcprpc.New(app, mcprpc.WithServerInfo("helpdesk", "1.0.0"))
	if err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("/mcp", tools)

	server := httptest.NewServer(mux)
	defer server.Close()
	ctx := context.Background()
	agent := mcp.NewClient(&mcp.Implementation{Name: "agent", Version: "1"}, nil)
	session, err := agent.Connect(ctx, &mcp.StreamableClientTransport{Endpoint: server.URL + "/mcp"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer session.Close()
	for _, text := range []string{"printer", "p"} {
		call := &mcp.CallToolParams{Name: "tickets_search", Arguments: map[string]any{"text": text}}
		result, err := session.CallTool(ctx, call)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(result.IsError, result.Content[0].(*mcp.TextContent).Text)
	}
	// Output:
	// false {"value":[{"title":"The printer is jammed"}]}
	// true {"code":"VALIDATION_ERROR","message":"Input validation failed","details":[{"path":["text"],"message":"must be at least 2 characters long","code":"min"}]}
}
