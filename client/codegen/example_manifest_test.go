package codegen_test

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type listUsers struct {
	Limit int `json:"limit" default:"10"`
}

func usersRouter[In any]() *router.Router {
	list := func(context.Context, In) ([]string, error) { return nil, nil }
	return router.Must(router.Tree{"users": router.Tree{"list": procedure.Query(procedure.New(), list)}})
}

func newRouter() *router.Router { return usersRouter[listUsers]() }

func ExampleManifest() {
	app := newRouter()
	files, err := codegen.Manifest(app)
	if err == nil {
		err = files.Write("testdata/released")
	}
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleBreaking() {
	released, err := os.ReadFile("testdata/released/treerpc.json") // its input has the field "limit"
	if err != nil {
		log.Fatal(err)
	}
	type renamed struct {
		Size int `json:"size" default:"10"`
	}
	changes, err := codegen.Breaking(released, usersRouter[renamed]())
	if err != nil {
		log.Fatal(err)
	}
	for _, change := range changes {
		fmt.Println(change.Procedure, change.Where)
		fmt.Println(change.Effect)
		fmt.Println(change.Advice)
	}
	// Output:
	// users.list input.limit
	// the field is gone, or renamed to "size", so what an old client sends in it is lost
	// Keep reading it, beside any new field, until no client sends it.
}

// A server that a watcher restarts can write its own client, which saves building a second program.
func Example_onEverySave() {
	app := newRouter()
	generate := flag.String("generate", "", "write the TypeScript client to this folder, then serve")
	flag.Parse()
	if *generate != "" {
		files, err := codegen.TypeScript(app)
		if err == nil {
			err = files.Write(*generate)
		}
		if err != nil {
			log.Fatal(err)
		}
	}
}

func TestOldClientsStillWork(t *testing.T) {
	released, err := os.ReadFile("testdata/released/treerpc.json")
	require.NoError(t, err)
	changes, err := codegen.Breaking(released, newRouter())
	require.NoError(t, err)
	for _, change := range changes {
		t.Error(change)
	}
}
