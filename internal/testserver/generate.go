package main

import (
	"errors"
	"flag"
	"path/filepath"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/router"
)

var generateDir = flag.String("generate", "", "write the router's clients and schemas to this `folder`, and exit")

// generate writes every output, a line for each.
func generate(app *router.Router, dir string) error {
	into := func(folder string) func(*codegen.Files, error) error {
		return func(files *codegen.Files, err error) error {
			if err != nil {
				return err
			}
			return files.Write(filepath.Join(dir, folder))
		}
	}
	return errors.Join(
		writeServiceSchemas(app, dir),
		writeVolexSchema(app, dir),
		into("typescript")(codegen.TypeScript(app, codegen.WithZod())),
		into("go")(codegen.Go(app)),
		into(".")(codegen.OpenAPI(app, codegen.WithInfo("treerpc test server", "1"))),
		into("typescript")(codegen.TRPC(app)),
		into("trpc-superjson")(codegen.TRPC(app, codegen.WithSuperJSON())),
	)
}
