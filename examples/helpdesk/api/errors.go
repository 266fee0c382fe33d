package api

import (
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/treerpc/treerpc/procedure"
)

// Another company's row gets the same answer as one that doesn't exist.
var errNotFound = procedure.Errorf(procedure.NotFound, "There is no such ticket or file")

// mapError turns the database's errors that are the caller's doing into replies. Any other stays internal.
func mapError(err error) *procedure.Error {
	if errors.Is(err, pgx.ErrNoRows) {
		return errNotFound
	}
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return nil
	}
	if refusal.ConstraintName == "assignee_is_colleague" {
		return invalid("assigneeId", "colleague", "must be one of your colleagues")
	}
	if refusal.Code == "22021" { // character_not_in_repertoire
		return procedure.Errorf(procedure.BadRequest, "Text must not contain a NUL character")
	}
	return nil
}

func invalid(field, code, message string) *procedure.Error {
	return procedure.Invalid(procedure.Fault{Path: []any{field}, Code: code, Message: message})
}
