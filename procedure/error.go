package procedure

import (
	"fmt"
	"time"
)

// An Error is an error that the caller may see, all but its Cause. It may be wrapped.
// Any other error is internal: it is logged, and the caller learns nothing of it.
//
// The router never changes an Error, so one value may be returned by many calls.
type Error struct {
	Code    Code
	Message string
	// Details is sent along as JSON, unless it is nil.
	Details any
	// Status is the HTTP status, from 400 to 599. Any other value means the code's own.
	Status int
	// RetryAfter is how long the caller should wait before trying again.
	RetryAfter time.Duration
	// Cause is logged, and never sent.
	Cause error `json:"-"`
}

// WithDetails returns a copy of e with those details.
func (e *Error) WithDetails(details any) *Error {
	clone := *e
	clone.Details = details
	return &clone
}

// Error returns the code, message and cause. It is for logs, not for callers.
func (e *Error) Error() string {
	if e.Cause != nil {
		return fmt.Sprintf("%s: %s: %v", e.Code, e.Message, e.Cause)
	}
	return string(e.Code) + ": " + e.Message
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Cause }

// Is reports whether target is an *Error with the same code and message, so that a copy matches its original.
func (e *Error) Is(target error) bool {
	t, ok := target.(*Error)
	return ok && t != nil && t.Code == e.Code && t.Message == e.Message
}

// A Fault is one thing wrong with an input. The details of a [ValidationError] are a []Fault.
type Fault struct {
	// Path leads to the value: JSON names, and ints for array positions. It is empty for the whole input.
	Path    []any  `json:"path"`
	Message string `json:"message"`
	// Code is the rule that failed, or "required", "invalid_type" or "misspelled".
	Code string `json:"code"`
}

// Invalid returns a [ValidationError], for faults that only a handler can find. Clients show them beside their fields.
func Invalid(faults ...Fault) *Error {
	return &Error{Code: ValidationError, Message: "Input validation failed", Details: faults}
}
