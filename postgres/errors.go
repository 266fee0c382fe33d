package postgres

import (
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

var (
	errRowsOpen = misuse("the transaction's connection is still busy with open rows or batch results; " +
		"close them before the next statement, or read them first with pgx.CollectRows; " +
		"in goroutines that share the transaction, put each such query in a nested Run")
	errEnded = misuse("the context's transaction has ended; finish its work before the handler or Run returns, " +
		"or move what follows the commit into Call.AfterSuccess and use the context that it is given")
	errSavepointOpen = misuse("a nested Run or call is still open in this transaction; " +
		"inside it use the context that it was given, and wait for it before returning")
	errEndedByHand = misuse("a statement ended the transaction; " +
		"in place of COMMIT or ROLLBACK, return nil or an error from the handler or from Run")

	errClosed = errors.New("postgres: the DB has been closed")
)

func misuse(text string) error { return core.Misuse{Err: errors.New("postgres: " + text)} }

// stateOf returns the SQLSTATE in an error's chain, or "".
func stateOf(err error) string {
	if reported, ok := errors.AsType[*pgconn.PgError](err); ok {
		return reported.Code
	}
	return ""
}

// isConflict reports whether a transaction failed only because of others: a serialization failure or a deadlock.
func isConflict(err error) bool {
	state := stateOf(err)
	return state == "40001" || state == "40P01"
}

// isRefusal reports whether the database itself has answered a statement with an error, and so has not done it.
// The classes left out are those of a connection that is being ended, by the server or by a pooler.
func isRefusal(err error) bool {
	reported, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || reported.SeverityUnlocalized == "FATAL" || reported.SeverityUnlocalized == "PANIC" {
		return false
	}
	return !strings.HasPrefix(reported.Code, "08") && !strings.HasPrefix(reported.Code, "57")
}

// withCure adds the cure to an error from one of this package's own statements, if it comes from the setup.
func withCure(err error) error {
	var cure string
	switch stateOf(err) {
	case "3F000", "42P01", "42883":
		cure = "the schema treerpc is missing or incomplete; call DB.Migrate at start-up, " +
			"or apply postgres.Migrations with your own tool"
	case "42501":
		cure = "the role lacks a right; as the schema's owner, run GRANT USAGE ON SCHEMA treerpc TO the role, " +
			"and GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA treerpc TO the role"
	case "42P05", "26000":
		cure = "prepared statements don't work through this pooler; " +
			"add default_query_exec_mode=cache_describe to the pool's connection string"
	default:
		return err
	}
	return core.Misuse{Err: fmt.Errorf("postgres: %s: %w", cure, err)}
}

const unreachable = "The database can't be reached"

// unavailable returns the UNAVAILABLE of a transaction. Like that of a publish, it says nothing of what
// a handler did before or besides, so a handler that returns it doesn't free its idempotency key.
func unavailable(message string, cause error) *procedure.Error {
	return &procedure.Error{Code: procedure.Unavailable, Message: message, Cause: keepsKey{cause}}
}

// keepsKey marks a cause as the engine's mark for a failed publish does, without changing its text.
type keepsKey struct{ error }

func (k keepsKey) Unwrap() []error { return []error{k.error, core.ErrPublish} }
