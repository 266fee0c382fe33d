// Command generate writes the frontend's client. With -manifest it also writes treerpc.json, as at a release.
package main

import (
	"context"
	"flag"
	"log"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/examples/helpdesk/api"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/router"
)

//go:generate go run .

// These are relative to this package, where go generate and go test run.
const (
	clientDir   = "../web/generated"
	manifestDir = ".."
)

// newRouter needs no database, since a pool connects only when it is used.
func newRouter() (*router.Router, error) {
	pool, err := pgxpool.New(context.Background(), "")
	if err != nil {
		return nil, err
	}
	return api.New(postgres.New(pool))
}

func typeScript(app *router.Router) (*codegen.Files, error) {
	return codegen.TypeScript(app, codegen.WithDates(), codegen.WithStrictTypes())
}

func main() {
	withManifest := flag.Bool("manifest", false, "also write the manifest")
	flag.Parse()
	if err := generate(*withManifest); err != nil {
		log.Fatal(err)
	}
}

func generate(withManifest bool) error {
	app, err := newRouter()
	if err != nil {
		return err
	}
	client, err := typeScript(app)
	if err != nil {
		return err
	}
	if err := client.Write(clientDir); err != nil || !withManifest {
		return err
	}
	manifest, err := codegen.Manifest(app)
	if err != nil {
		return err
	}
	return manifest.Write(manifestDir)
}
