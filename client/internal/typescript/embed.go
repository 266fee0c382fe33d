// Package typescript holds the source of the TypeScript client, which
// package codegen copies into every folder that it generates.
package typescript

import "embed"

// Runtime is the plain client, which needs no npm package.
//
//go:embed runtime
var Runtime embed.FS

// React is the React bindings with their entry point, react.ts.
//
//go:embed react react.ts
var React embed.FS
