package engine

import (
	"fmt"
	"reflect"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// fail logs what is hidden in a call's error, and returns the rest.
func (c *call) fail(cause error) *Failure {
	err, ok := cause.(*procedure.Error) //nolint:errorlint // classify has unwrapped it; the rest are the engine's
	if !ok {
		err = c.procedure.internal(cause)
	}
	if err == errShuttingDown {
		return ShuttingDown
	}
	details, encodeErr := c.encodeDetails(err)
	if encodeErr != nil {
		c.Logger().Error().Err(encodeErr).Str("code", string(err.Code)).Msg("error details left out")
	}
	c.logCause(err)
	failure := failureOf(err, details)
	// An error made from the input's is its maker's, and a full connection is no fault of the input.
	failure.OfInput = c.inputErr == error(err) && err.Code != procedure.RateLimited //nolint:errorlint // see above
	return failure
}

func failureOf(err *procedure.Error, details []byte) *Failure {
	return &Failure{
		Code:       err.Code,
		Message:    err.Message,
		Status:     StatusOf(err),
		Details:    details,
		RetryAfter: err.RetryAfter,
		source:     err,
	}
}

// storedDetails are those of a replayed error, checked when they were first sent.
type storedDetails []byte

func (s storedDetails) MarshalJSON() ([]byte, error) { return s, nil }

func (c *call) encodeDetails(err *procedure.Error) (details []byte, encodeErr error) {
	defer core.Recover(&encodeErr)
	if stored, ok := err.Details.(storedDetails); ok || err.Details == nil {
		return stored, nil
	}
	if d := c.procedure.declared(err.Code); d != nil && d.detailsType() != reflect.TypeOf(err.Details) {
		if _, ours := err.Details.([]procedure.Fault); !ours || err.Code != procedure.ValidationError {
			return nil, fmt.Errorf("the details are a %T, but WithErrors declares %v", err.Details, d.detailsType())
		}
	}
	details, encodeErr = schema.Marshal(nil, err.Details)
	if encodeErr != nil || string(details) == "null" {
		return nil, encodeErr
	}
	return details, nil
}

// A loggedPanic is a cause that is in the log already.
type loggedPanic struct{ *core.Panic }

// logCause logs what an error hides, at a level that says whose fault it is.
func (c *call) logCause(err *procedure.Error) {
	cause := err.Cause
	internal := err.Code == procedure.InternalError || err.Code == procedure.SubscriptionError
	if _, logged := cause.(loggedPanic); logged || cause == nil && !internal { //nolint:errorlint // never wrapped
		return
	}
	level := zerolog.DebugLevel
	switch {
	case err.Code == procedure.Timeout:
		level = zerolog.WarnLevel
	case StatusOf(err) >= 500:
		level = zerolog.ErrorLevel
	}
	event := c.Logger().WithLevel(level).Str("code", string(err.Code))
	if cause != nil {
		event.Str(zerolog.ErrorFieldName, fmt.Sprint(cause)) // fmt survives an Error method that panics
	}
	if p, ok := cause.(*core.Panic); ok { //nolint:errorlint // a panic is never wrapped
		event.Bytes("stack", p.Stack)
	}
	event.Msg(err.Message)
}
