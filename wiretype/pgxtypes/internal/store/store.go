// Package store is what sqlc makes of a table with every usual column type, for the tests of package pgxtypes.
package store

import _ "embed" // for Schema

//go:generate sqlc generate

// Schema creates the table.
//
//go:embed schema.sql
var Schema string
