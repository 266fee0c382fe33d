package main

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/treerpc/treerpc/dialect/uni"
	"github.com/treerpc/treerpc/dialect/vdl"
	"github.com/treerpc/treerpc/router"
)

// writeServiceSchemas writes what the toolchains of VDL and Uni generate their clients from.
func writeServiceSchemas(app *router.Router, dir string) error {
	schema, vdlErr := vdl.Schema(app)
	scala, uniErr := uni.Scala(app, "com.example.api")
	if err := errors.Join(vdlErr, uniErr, os.MkdirAll(dir, 0o755)); err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(dir, "schema.vdl"), schema, 0o644),
		os.WriteFile(filepath.Join(dir, "Services.scala"), scala, 0o644),
	)
}
