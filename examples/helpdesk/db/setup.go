// Package db holds the help desk's tables and queries. Every Go file but this one is written by sqlc.
package db

import (
	"context"
	_ "embed" // for the SQL files
)

var (
	//go:embed schema.sql
	schema string
	//go:embed sample.sql
	sample string
)

// SetUp creates the tables and the sample data, unless they exist. Call it in a transaction.
// A real service would use a migration tool.
func SetUp(ctx context.Context, tx DBTX) error {
	// Instances that start together take turns.
	if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock(hashtext('helpdesk'))"); err != nil {
		return err
	}
	var exists bool
	err := tx.QueryRow(ctx, "SELECT to_regclass('attachments') IS NOT NULL").Scan(&exists)
	if err != nil || exists {
		return err
	}
	_, err = tx.Exec(ctx, schema+sample)
	return err
}
