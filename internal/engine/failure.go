package engine

import (
	"fmt"
	"strconv"
	"time"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A Failure is an error that is ready to send: nothing in it is secret, and its details are encoded.
type Failure struct {
	Code       procedure.Code
	Message    string
	Status     int
	Reason     string // tells failures with one code apart, where clients must; see UnknownProcedure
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
func Quote(text string) string { return strconv.Quote(shorten(text)) }

// Err returns the failure as an error with its hidden cause, for a caller in the same process.
func (f *Failure) Err() *procedure.Error {
	err := &procedure.Error{Code: f.Code, Message: f.Message, Status: f.Status, RetryAfter: f.RetryAfter}
	if f.source != nil {
		err.Cause = f.source.Cause
		if f.Details != nil {
			err.Details = f.source.Details
		}
	}
	return err
}

// AppendMembers appends `"code":…,"message":…` and, if there are any, `,"reason":…` and `,"details":…`.
func (f *Failure) AppendMembers(dst []byte) []byte {
	dst = schema.AppendString(append(dst, `"code":`...), f.Code)
	dst = schema.AppendString(append(dst, `,"message":`...), f.Message)
	if f.Reason != "" {
		dst = schema.AppendString(append(dst, `,"reason":`...), f.Reason)
	}
	if f.Details != nil {
		dst = append(dst, `,"details":`...)
		dst = append(dst, f.Details...)
	}
	return dst
}

var errShuttingDown = procedure.Errorf(procedure.Unavailable, "The server is shutting down")

// ShuttingDown refuses a new call, or ends a subscription, because of Shutdown. Transports
// compare with it, since most protocols end such a subscription without a word.
var ShuttingDown = Fail(errShuttingDown.Code, "%s", errShuttingDown.Message)

// StatusOf returns the HTTP status with which err is sent.
func StatusOf(err *procedure.Error) int {
	if err.Status < 400 || err.Status > 599 {
		return err.Code.Status()
	}
	return err.Status
}
