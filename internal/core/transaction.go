package core

import "context"

// A Transaction is a database transaction, or a savepoint in one, as seen by code that knows no database.
// Package postgres puts one in a context. It is safe for concurrent use.
type Transaction interface {
	// Carries reports whether a pubsub.Broker writes its events in this transaction.
	Carries(broker any) bool

	// AfterEnd queues f until it is known what became of the work done so far: at the outermost commit,
	// or at the rollback of this savepoint or of anything around it. Functions run in the order queued.
	// Their context has no deadline, doesn't end with any caller, and no longer holds this transaction.
	//
	// If the transaction has ended, f is not queued, and the error is a [Misuse] that gives the cure.
	AfterEnd(f func(ctx context.Context, fate Fate)) error
}

// A Fate is what became of a transaction's work.
type Fate int

const (
	// RolledBack means that the work was undone.
	RolledBack Fate = iota
	// Committed means that the outermost transaction has committed, with the work in it.
	Committed
	// InDoubt means that COMMIT was sent and no answer came, so the work may or may not stand.
	InDoubt
)

// A Misuse is an error in the program or its setup, which trying again can't mend.
// From a broker it is passed on as an internal error, where any other would be UNAVAILABLE.
type Misuse struct{ Err error }

func (m Misuse) Error() string { return m.Err.Error() }

// Unwrap returns the error itself.
func (m Misuse) Unwrap() error { return m.Err }

type transactionKey struct{}

// WithTransaction returns a context that holds tx.
func WithTransaction(ctx context.Context, tx Transaction) context.Context {
	return context.WithValue(ctx, transactionKey{}, tx)
}

// TransactionOf returns the innermost transaction that ctx holds, or nil. It may have ended.
func TransactionOf(ctx context.Context) Transaction {
	tx, _ := ctx.Value(transactionKey{}).(Transaction)
	return tx
}

// Outside returns a context with the values of ctx, but with the transactions of outer in place of its own.
// It is for a function queued by [Transaction.AfterEnd], which is handed outer and wants the values of its call.
func Outside(ctx, outer context.Context) context.Context {
	return WithTransaction(ctx, TransactionOf(outer))
}
