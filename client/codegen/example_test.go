package codegen_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func greet(_ context.Context, name string) (string, error) {
	return "Hello, " + name, nil
}

func ExampleTypeScript() {
	app := router.Must(router.Tree{"greet": procedure.Query(procedure.New(), greet)})
	files, err := codegen.TypeScript(app)
	if err != nil {
		log.Fatal(err)
	}

	dir, _ := os.MkdirTemp("", "rpc") // in a project, a folder such as web/src/rpc
	defer os.RemoveAll(dir)

	fmt.Println(errors.Is(files.Check(dir), codegen.ErrOutOfDate))
	fmt.Println(files.Write(dir))
	fmt.Println(files.Check(dir))
	// Output:
	// true
	// <nil>
	// <nil>
}
