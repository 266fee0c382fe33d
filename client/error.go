package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// The codes that the client itself raises. The server's are in package procedure.
const (
	// ClientError means that the request could not be made: there was no token, or JSON can't carry the input.
	ClientError procedure.Code = "CLIENT_ERROR"
	// NetworkError means that no whole reply came. A mutation may have run.
	NetworkError procedure.Code = "NETWORK_ERROR"
	// BadResponse means that the reply is not of this protocol, or doesn't fit the result's type.
	BadResponse procedure.Code = "BAD_RESPONSE"
	// ReplyTooLarge means that a reply or event is over [WithMaxMessage].
	ReplyTooLarge procedure.Code = "REPLY_TOO_LARGE"
	// ConnectionLost means that every attempt to reconnect failed.
	ConnectionLost procedure.Code = "CONNECTION_LOST"
	// SlowSubscriber means that the loop fell behind a subscription that can't resume.
	SlowSubscriber procedure.Code = "SLOW_SUBSCRIBER"
)

// An Error is a failed call. Find it with errors.As or errors.AsType.
//
// It never unwraps to a [*procedure.Error]. A handler that returns it thus fails with
// an internal error, and another service's UNAUTHORIZED doesn't sign our own user out.
type Error struct {
	// Path is the procedure's dotted path.
	Path    string
	Code    procedure.Code
	Message string
	// Details is nil if the server sent none. See [Details] and [Error.Faults].
	Details json.RawMessage
	// Status is the HTTP status. It is 0 if no reply came, and for a subscription's own errors.
	Status int
	// RetryAfter is how long the server asked the caller to wait.
	RetryAfter time.Duration

	cause error
}

// Error returns the path, code and message.
func (e *Error) Error() string { return fmt.Sprintf("%s: %s: %s", e.Path, e.Code, e.Message) }

// Unwrap returns what went wrong on this side, such as a network error, or nil.
func (e *Error) Unwrap() error { return e.cause }

// Faults returns what is wrong with the input, if e is a VALIDATION_ERROR.
func (e *Error) Faults() []procedure.Fault {
	faults, _ := Details[[]procedure.Fault](e, procedure.ValidationError)
	for _, fault := range faults {
		for i, step := range fault.Path {
			if index, ok := step.(float64); ok {
				fault.Path[i] = int(index)
			}
		}
	}
	return faults
}

// CodeOf returns the code of the [*Error] in err's chain, or "" if there is none.
func CodeOf(err error) procedure.Code {
	if e, ok := errors.AsType[*Error](err); ok && e != nil {
		return e.Code
	}
	return ""
}

// Details returns the details of the [*Error] in err's chain.
// It reports false unless there is one with that code, and with details that fit D.
func Details[D any](err error, code procedure.Code) (D, bool) {
	e, ok := errors.AsType[*Error](err)
	if !ok || e == nil || e.Code != code || e.Details == nil {
		var zero D
		return zero, false
	}
	details, misfit := decode[D](e.Details)
	return details, misfit == nil
}

// at returns a copy of e for the call of path, since one failure of the socket ends many calls.
func (e *Error) at(path string) *Error {
	clone := *e
	clone.Path = path
	return &clone
}

func localError(code procedure.Code, what string, cause error) *Error {
	if wrapper, ok := errors.AsType[*url.Error](cause); ok && code != ClientError {
		cause = wrapper.Err // the URL holds the input, which may be private
	}
	e := &Error{Code: code, Message: what + ": " + cause.Error(), cause: cause}
	if _, ok := errors.AsType[*procedure.Error](cause); ok {
		e.cause = nil
	}
	return e
}

func tooLarge(limit int64) *Error {
	const format = "The reply is over the limit of %d bytes; see client.WithMaxMessage"
	return &Error{Code: ReplyTooLarge, Message: fmt.Sprintf(format, limit)}
}

func fellBehind(limit int64) *Error {
	const format = "The loop fell over %d bytes behind, and the events have no positions to resume from; " +
		"see client.WithMaxBacklog"
	return &Error{Code: SlowSubscriber, Message: fmt.Sprintf(format, limit)}
}

// parseError reads the "error" of a reply or message. It returns nil if that has no code.
func parseError(data []byte) *Error {
	var wire struct {
		Code    procedure.Code  `json:"code"`
		Message string          `json:"message"`
		Details json.RawMessage `json:"details"`
	}
	_ = schema.Unmarshal(data, &wire) // a code is worth having even if the rest is amiss
	if wire.Code == "" {
		return nil
	}
	if string(wire.Details) == "null" {
		wire.Details = nil
	}
	return &Error{Code: wire.Code, Message: wire.Message, Details: wire.Details}
}
