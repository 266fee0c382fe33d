package guide

import (
	"context"
	"database/sql"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

type txKey struct{}

// Transaction runs a call in a transaction of package database/sql.
func Transaction(db *sql.DB) procedure.Middleware {
	return func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			// Decode first, so that no transaction is open while an upload arrives.
			if _, err := call.Input(); err != nil {
				return nil, err
			}
			tx, err := db.BeginTx(ctx, nil)
			if err != nil {
				return nil, err
			}
			defer func() { _ = tx.Rollback() }() // after a commit it does nothing

			result, err := next(context.WithValue(ctx, txKey{}, tx), call)
			if err != nil {
				return nil, err
			}
			return result, tx.Commit()
		}
	}
}

// AddTitle returns a mutation that announces its row once that has been committed.
func AddTitle(db *sql.DB, titles *pubsub.Topic[string]) *procedure.Procedure {
	add := func(ctx context.Context, title string) (procedure.None, error) {
		call := procedure.CallOf(ctx)
		call.AfterSuccess(func(ctx context.Context) {
			if err := titles.Publish(ctx, "acme", title); err != nil {
				call.Logger().Error("the title wasn't announced", "error", err)
			}
		})
		tx := ctx.Value(txKey{}).(*sql.Tx)
		_, err := tx.ExecContext(ctx, "insert into tickets (tenant, title) values ('acme', $1)", title)
		return procedure.None{}, err
	}
	return procedure.Mutation(procedure.New().Use(Transaction(db)), add, procedure.WithIdempotency())
}
