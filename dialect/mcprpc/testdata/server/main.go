// Command server serves tools to the TypeScript client's test, and to MCP's conformance scenarios.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type comment struct {
	Text    string      `json:"text" validate:"min=1"`
	At      time.Time   `json:"at"`
	Tip     kit.Payment `json:"tip,omitempty"`
	Replies []comment   `json:"replies" default:"[]"`
}

func find(_ context.Context, token string) (string, procedure.Identity, error) {
	return token, procedure.Identity{Subject: token}, nil
}

func me(ctx procedure.Context[string], _ procedure.None) (string, error) { return ctx.State, nil }

func greet(context.Context, procedure.None) (string, error) { return "Hello", nil }

func fail(context.Context, procedure.None) (string, error) { return "", errors.New("a secret") }

func main() {
	addr := flag.String("addr", "127.0.0.1:0", "the address to listen on")
	flag.Parse()

	tool := mcprpc.Tool()
	public := procedure.New()
	app := kit.Router(router.Tree{
		"echo": router.Tree{
			"comment": kit.Echo[comment](tool),
			"row":     kit.Echo[kit.Row](tool),
			"payment": kit.Echo[kit.Payment](tool),
			"maybe":   kit.Echo[*comment](tool),
			"list":    kit.Echo[[]int](tool),
			"nothing": kit.Echo[procedure.None](tool),
		},
		"me": procedure.Query(procedure.Extend(public, middleware.Bearer(find)), me, tool),

		// The conformance scenarios call these by name.
		"test_simple_text":    procedure.Query(public, greet, tool),
		"test_error_handling": procedure.Query(public, fail, tool),
	})

	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening on", listener.Addr())
	log.Fatal(http.Serve(listener, mcprpc.Must(app)))
}
