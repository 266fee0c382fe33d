package postgres

import (
	"context"
	_ "embed"
	"fmt"

	"github.com/jackc/pgx/v5"
)

//go:embed format1.sql
var format1 string

// Migrations returns the SQL that [DB.Migrate] runs, for a tool such as goose or Atlas. The first script creates
// format 1, and each later one leads to the next format. Run each once, in a transaction.
// Later releases only add scripts to the end.
func Migrations() []string { return []string{format1} }

// Migrate creates the schema treerpc, or brings it to this release's format. Many instances may call it at once.
// If the schema is up to date it changes nothing, and needs only the right to read. It refuses a newer format.
func (db *DB) Migrate(ctx context.Context) error {
	err := db.Run(ctx, db.migrate, WithTxOptions(pgx.TxOptions{IsoLevel: pgx.ReadCommitted}))
	if err != nil {
		return fmt.Errorf("postgres: migrating the schema treerpc: %w", err)
	}
	return nil
}

func (db *DB) migrate(ctx context.Context) error {
	// The first number is "tree" in ASCII. The schema's move takes the lock that follows this one.
	if _, err := db.Exec(ctx, "select pg_advisory_xact_lock(1953654117, 1)"); err != nil {
		return err
	}
	format, err := db.format(ctx)
	if err != nil {
		return withCure(err)
	}
	scripts := Migrations()
	if format > len(scripts) {
		const newer = "it has format %d, which is newer than this release's %d; upgrade treerpc"
		return fmt.Errorf(newer, format, len(scripts))
	}
	for _, script := range scripts[format:] {
		_, err := db.Exec(ctx, script)
		if stateOf(err) == "42501" {
			return fmt.Errorf("the role lacks a right; GRANT CREATE on the database to it, or have an administrator "+
				"run CREATE SCHEMA treerpc AUTHORIZATION with the role's name, or apply postgres.Migrations: %w", err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// format returns the schema's format, or 0 if there is none.
func (db *DB) format(ctx context.Context) (int, error) {
	// A lookup by name could come from a cache that is older than our lock, so this reads the catalogue.
	const exists = "select exists (select from pg_tables where schemaname = 'treerpc' and tablename = 'format')"
	var found bool
	if err := db.QueryRow(ctx, exists).Scan(&found); err != nil || !found {
		return 0, err
	}
	var format int
	err := db.QueryRow(ctx, "select coalesce(max(version), 0) from treerpc.format").Scan(&format)
	return format, err
}
