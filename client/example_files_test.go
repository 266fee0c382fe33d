package client_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"os"
	"strings"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type Attach struct {
	Ticket string           `json:"ticket"`
	Files  []procedure.File `json:"files"`
}

// deskClient returns a client of a server with an upload, a download and a streaming mutation.
func deskClient() (c *client.Client, stop func()) {
	public := procedure.New()
	server := httptest.NewServer(httpadapter.New(router.Must(router.Tree{
		"attach": procedure.Mutation(public, func(_ context.Context, in Attach) (int, error) {
			return len(in.Files), nil
		}),
		"export": procedure.Query(public, func(context.Context, procedure.None) (procedure.File, error) {
			return procedure.File{Name: "tickets.csv", Body: strings.NewReader("7,open\n")}, nil
		}),
		"ask": procedure.StreamingMutation(public, func(_ context.Context, _ string, out *procedure.Stream[string]) error {
			return out.Send("Because")
		}),
	})))
	c, err := client.New(server.URL)
	if err != nil {
		log.Fatal(err)
	}
	return c, func() {
		c.Close()
		server.Close()
	}
}

func ExampleMutate_files() {
	ctx := context.Background()
	c, stop := deskClient()
	defer stop()

	note := procedure.File{Name: "note.txt", ContentType: "text/plain", Body: strings.NewReader("Call back")}
	count, err := client.Mutate[int](ctx, c, "attach", Attach{Ticket: "7", Files: []procedure.File{note}})
	fmt.Println(count, err)
	// Output: 1 <nil>
}

func ExampleQuery_file() {
	ctx := context.Background()
	c, stop := deskClient()
	defer stop()

	file, err := client.Query[procedure.File](ctx, c, "export", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	_, err = io.Copy(os.Stdout, file.Body)
	fmt.Println(file.Name, err)
	// Output:
	// 7,open
	// tickets.csv <nil>
}

func ExampleStream() {
	ctx := context.Background()
	c, stop := deskClient()
	defer stop()

	for word, err := range client.Stream[string](ctx, c, "ask", "Why?") {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(word)
	}
	// Output: Because
}
