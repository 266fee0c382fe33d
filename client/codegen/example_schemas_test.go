package codegen_test

import (
	"context"
	"fmt"
	"log"
	"math/big"
	"os"
	"path/filepath"
	"strings"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

var greeter = router.Must(router.Tree{"greet": procedure.Query(procedure.New(), greet)})

// list writes files to a scratch folder, and prints the names that match.
func list(files *codegen.Files, pattern string) {
	dir, _ := os.MkdirTemp("", "rpc")
	defer os.RemoveAll(dir)
	if err := files.Write(dir); err != nil {
		fmt.Println(err)
	}
	names, _ := filepath.Glob(filepath.Join(dir, pattern))
	for _, name := range names {
		fmt.Println(filepath.Base(name))
	}
}

func ExampleGo() {
	app := greeter
	files, err := codegen.Go(app, codegen.WithPackage("shop"))
	if err != nil {
		log.Fatal(err)
	}
	list(files, "*")
	// Output:
	// client.go
	// types.go
}

func ExampleWithZod() {
	app := greeter
	files, err := codegen.TypeScript(app, codegen.WithZod())
	if err != nil {
		log.Fatal(err)
	}
	list(files, "zod.*")
	// Output: zod.ts
}

func ExampleOpenAPI() {
	app := greeter
	files, err := codegen.OpenAPI(app,
		codegen.WithInfo("Shop", "1.4.0"),
		codegen.WithServerURL("https://shop.example/api/rpc"))
	if err != nil {
		log.Fatal(err)
	}
	list(files, "*")
	// Output: openapi.json
}

func ExampleWithStrictTypes() {
	type Invoice struct{ Total *big.Int }
	get := func(context.Context, procedure.None) (Invoice, error) { return Invoice{}, nil }
	app := router.Must(router.Tree{"invoice": procedure.Query(procedure.New(), get)})

	files, err := codegen.TypeScript(app, codegen.WithStrictTypes())
	if err != nil {
		fmt.Println(strings.Replace(err.Error(), "; ", "\n", 1))
		return
	}
	list(files, "types.ts")
	// Output:
	// codegen: invoice: field Invoice.Total: big.Int writes its own JSON, whose type is unknown
	// declare wiretype.Decimal[big.Int]()
}
