// Command dated is a server for the TypeScript client's tests of what the test server lacks:
// times in every kind of type, and a live query of any document.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
)

//go:generate go run . -generate ../../../../../.generated/dated

// An Entry has a time in each place where one can stand, and a string that only looks like one.
type Entry struct {
	At      time.Time            `json:"at"`
	Text    string               `json:"text"`
	Due     *time.Time           `json:"due"`
	ByName  map[string]time.Time `json:"byName,omitempty"`
	Change  Change               `json:"change,omitempty"`
	Replies []Entry              `json:"replies,omitempty"`
}

// A Change is a union whose cases have a member of one name, but of two types.
type Change interface{ isChange() }

// Moved is the case with a time.
type Moved struct {
	To time.Time `json:"to"`
}

// Renamed is the case with a string.
type Renamed struct {
	To string `json:"to"`
}

func (Moved) isChange()   {}
func (Renamed) isChange() {}

// Page asks for entries after a cursor.
type Page struct {
	Cursor string    `json:"cursor,omitempty"`
	Since  time.Time `json:"since"`
}

var errBusy = &procedure.Error{Code: procedure.Conflict, Message: "Busy", Details: Moved{}}

// A cell is a value that can be set, read and watched.
type cell[T any] struct {
	value   atomic.Pointer[T]
	changes *pubsub.Topic[procedure.None]
}

func newCell[T any](name string) router.Tree {
	c := &cell[T]{changes: pubsub.NewTopic[procedure.None](name)}
	c.value.Store(new(T))
	return router.Tree{
		"set":  procedure.Mutation(procedure.New(), c.set),
		"get":  procedure.Query(procedure.New(), c.get),
		"live": procedure.Subscription(procedure.New(), pubsub.Live(c.get, c.keys)),
	}
}

func (c *cell[T]) set(ctx context.Context, value T) (T, error) {
	c.value.Store(&value)
	return value, c.changes.Publish(ctx, "all", procedure.None{})
}

func (c *cell[T]) get(context.Context, procedure.None) (T, error) {
	return *c.value.Load(), nil
}

func (c *cell[T]) keys(context.Context, procedure.None) []pubsub.Key {
	return []pubsub.Key{c.changes.Key("all")}
}

func page(_ context.Context, in Page) (Entry, error) {
	return Entry{At: in.Since, Text: in.Cursor}, nil
}

func refuse(_ context.Context, until time.Time) (procedure.None, error) {
	busy := *errBusy
	busy.Details = Moved{To: until}
	return procedure.None{}, &busy
}

func repeat(_ context.Context, at time.Time, out *procedure.Stream[time.Time]) error {
	return out.Send(at)
}

func newRouter() *router.Router {
	wiretype.Union[Change]("type", wiretype.Case[Moved]("moved"), wiretype.Case[Renamed]("renamed"))
	public := procedure.New()
	return router.Must(router.Tree{
		"entries":  newCell[[]Entry]("entries"),
		"document": newCell[any]("document"),
		"page":     procedure.Query(public, page),
		"refuse":   procedure.Mutation(public, refuse, procedure.WithErrors(errBusy)),
		"repeat":   procedure.StreamingMutation(public, repeat),
	})
}

func main() {
	dir := flag.String("generate", "", "write the TypeScript client to this folder, and exit")
	addr := flag.String("addr", "127.0.0.1:0", "address to serve on")
	flag.Parse()

	if *dir != "" {
		files, err := codegen.TypeScript(newRouter(), codegen.WithDates(), codegen.WithQueryCore(), codegen.WithZod())
		if err == nil {
			err = files.Write(*dir)
		}
		if err != nil {
			log.Fatal(err)
		}
		return
	}

	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening on", listener.Addr())
	server := &http.Server{Handler: httpadapter.New(newRouter()), ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.Serve(listener))
}
