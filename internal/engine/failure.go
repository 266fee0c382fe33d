package engine

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A Failure is an error that is ready to send: nothing in it is secret, and its details are encoded.
type Failure struct {
	Code       procedure.Code
	Message    string
	Status     int
	Details    []byte // JSON; nil if there are none
	RetryAfter time.Duration
	OfInput    bool // it comes from reading the input, not from middleware or the handler

	source *procedure.Error
}

// Fail returns a failure that a transport raises itself.
func Fail(code procedure.Code, format string, args ...any) *Failure {
	return &Failure{Code: code, Message: fmt.Sprintf(format, args...), Status: code.Status()}
}

// Malformed returns the failure for an error from package schema's reading of text.
func Malformed(err error) *Failure { return Fail(procedure.ParseError, "%v", err) }

// Quote returns a caller's text for use in a message: quoted, and cut short if it is long.
func Quote(text string) string {
	if len(text) > 200 {
		text = strings.ToValidUTF8(text[:200], "") + "…"
	}
	return strconv.Quote(text)
}

// Err returns the failure as an error with its hidden cause, for a caller in the same process.
func (f *Failure) Err() *procedure.Error {
	err := &procedure.Error{Code: f.Code, Message: f.Message, Status: f.Status, RetryAfter: f.RetryAfter}
	if f.source != nil {
		if err.Cause = f.source.Cause; f.Details != nil {
			err.Details = f.source.Details
		}
	}
	return err
}

// AppendMembers appends `"code":…,"message":…` and, if there are any, `,"details":…`.
func (f *Failure) AppendMembers(dst []byte) []byte {
	dst = schema.AppendString(append(dst, `"code":`...), f.Code)
	dst = schema.AppendString(append(dst, `,"message":`...), f.Message)
	if f.Details != nil {
		dst = append(append(dst, `,"details":`...), f.Details...)
	}
	return dst
}

var errShuttingDown = procedure.Errorf(procedure.Unavailable, "The server is shutting down")

// ShuttingDown refuses a new call, or ends a subscription, because of Shutdown. Transports
// compare with it, since most protocols end such a subscription without a word.
var ShuttingDown = Fail(errShuttingDown.Code, "%s", errShuttingDown.Message)

func statusOf(err *procedure.Error) int {
	if err.Status < 400 || err.Status > 599 {
		return err.Code.Status()
	}
	return err.Status
}

// guard makes h's panics and errors into an *Error, so that each step sees what the caller will get.
func (e *Engine) guard(h procedure.Handler) procedure.Handler {
	return func(ctx context.Context, public *procedure.Call) (result any, err error) {
		defer func() {
			if err != nil {
				result, err = nil, callOf(public).classify(ctx, err)
			}
		}()
		defer core.Recover(&err)
		return h(ctx, public)
	}
}

// classify gives an error its code. It runs the application's code, so it too may meet a panic.
func (c *call) classify(ctx context.Context, err error) (classified *procedure.Error) {
	var broken error
	defer func() {
		if broken != nil {
			classified = c.internal(broken)
		}
	}()
	defer core.Recover(&broken)

	if coded, ok := errors.AsType[*procedure.Error](err); ok {
		if coded == nil || coded.Code == "" {
			return c.internal(fmt.Errorf("a *procedure.Error that is nil or has no code was returned: %s", fmt.Sprint(coded)))
		}
		return coded
	}
	if p, ok := errors.AsType[*core.Panic](err); ok {
		c.logCause(c.internal(p)) // at once, since middleware may swallow the error
		return c.internal(loggedPanic{p})
	}
	switch ended := ctx.Err(); {
	case errors.Is(ended, context.DeadlineExceeded):
		return &procedure.Error{Code: procedure.Timeout, Message: "The call took too long", Cause: err}
	case ended != nil && errors.Is(err, context.Canceled):
		return canceled(err)
	}
	if c.engine.MapError != nil {
		if mapped := c.engine.MapError(err); mapped != nil && mapped.Code != "" {
			mapped = new(*mapped)
			mapped.Cause = err
			return mapped
		}
	}
	return c.internal(err)
}

func canceled(cause error) *procedure.Error {
	return &procedure.Error{Code: procedure.Canceled, Message: "The call was canceled", Cause: cause}
}

func (c *call) internal(cause error) *procedure.Error {
	err := &procedure.Error{Code: procedure.InternalError, Message: "An unexpected error occurred", Cause: cause}
	if c.subscription != nil {
		err.Code = procedure.SubscriptionError
	}
	return err
}

// fail logs what is hidden in a call's error, and returns the rest.
func (c *call) fail(cause error) *Failure {
	err, ok := cause.(*procedure.Error) //nolint:errorlint // guard has unwrapped it; the rest come from encoding
	if !ok {
		err = c.internal(cause)
	}
	if err == errShuttingDown {
		return ShuttingDown
	}
	details, encodeErr := c.encodeDetails(err)
	if encodeErr != nil {
		c.Logger().Error().Err(encodeErr).Str("code", string(err.Code)).Msg("error details left out")
	}
	ofInput := c.inputErr == error(err) //nolint:errorlint // an error made from it is its maker's
	f := &Failure{err.Code, err.Message, statusOf(err), details, err.RetryAfter, ofInput, err}
	c.logCause(err)
	return f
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
	if details, encodeErr = schema.Marshal(nil, err.Details); encodeErr != nil || string(details) == "null" {
		return nil, encodeErr
	}
	return details, nil
}

// A loggedPanic is a cause that is in the log already.
type loggedPanic struct{ *core.Panic }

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
	case statusOf(err) >= 500:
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
