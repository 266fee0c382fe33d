package volexclient

import (
	"encoding/json"
	"fmt"

	"github.com/treerpc/treerpc/procedure"
)

// An Error is the server's answer to a call that failed. A connection that
// can't be opened, or is lost, is an Error too, with the code UNAVAILABLE.
//
// It is no [procedure.Error], so a handler that passes it on fails with an
// internal error: another service's UNAUTHORIZED says nothing of our own caller.
type Error struct {
	Code    procedure.Code
	Message string
	// Details is JSON, or nil. Those of a VALIDATION_ERROR are a list of [procedure.Fault].
	Details json.RawMessage

	cause error
}

// Error returns the code, the message and any cause.
func (e *Error) Error() string {
	if e.cause != nil {
		return fmt.Sprintf("%s: %s: %v", e.Code, e.Message, e.cause)
	}
	return fmt.Sprintf("%s: %s", e.Code, e.Message)
}

// Unwrap returns the network's error, if that is what failed.
func (e *Error) Unwrap() error { return e.cause }

func tooLarge(what string, limit int64) *Error {
	message := fmt.Sprintf("%s is over the client's limit of %d bytes", what, limit)
	return &Error{Code: procedure.PayloadTooLarge, Message: message}
}
