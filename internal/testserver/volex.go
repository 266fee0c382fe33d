package main

import (
	"flag"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/router"
)

var volexAddr = flag.String("volex", "", "address to serve Volex on, over TCP")

// serveVolex starts serving Volex's own port, if there is one. An error after that goes to failed.
func serveVolex(app *router.Router, failed chan<- error) error {
	if *volexAddr == "" {
		return nil
	}
	server, err := volex.New(app, api.VolexMethods)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", *volexAddr)
	if err != nil {
		return err
	}
	go func() { failed <- server.Serve(listener) }()
	fmt.Println("volex on", listener.Addr())
	return nil
}

func writeVolexSchema(app *router.Router, dir string) error {
	server, err := volex.New(app, api.VolexMethods)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, "schema.vol"), server.Schema(api.VolexService), 0o644)
}
