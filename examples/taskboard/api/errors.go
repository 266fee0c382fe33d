package api

import "github.com/treerpc/treerpc/procedure"

// Limit says how many tasks a column can hold, or a person can have.
type Limit struct {
	Limit int `json:"limit"`
}

var (
	errNoTask     = procedure.Errorf(procedure.NotFound, "That task has been deleted")
	errColumnFull = procedure.Errorf("COLUMN_FULL", "That column is full").WithDetails(Limit{maxDoing})
	errOverbooked = procedure.Errorf("OVERBOOKED", "Its assignee is fully booked").WithDetails(Limit{maxAssigned})
)

// invalid is a fault that no validate rule can find. Forms show it beside the field, like any other.
func invalid(field, code, message string) error {
	return procedure.Invalid(procedure.Fault{Path: []any{field}, Code: code, Message: message})
}

// unavailable makes clients try again. It is not for a write to the board, which may have happened.
func unavailable(err error) error {
	return procedure.Errorf(procedure.Unavailable, "The board's store can't be reached: %w", err)
}
