package trpc

import (
	"context"
	"net/http"
	"strconv"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A code is one of tRPC's error codes, with its JSON-RPC number.
type code struct {
	name   string
	number int64
	status int
}

var (
	parseError    = code{name: "PARSE_ERROR", number: -32700, status: 400}
	badRequest    = code{name: "BAD_REQUEST", number: -32600, status: 400}
	internalError = code{name: "INTERNAL_SERVER_ERROR", number: -32603, status: 500}
)

// codes holds the rest, each of which is the only one with its status.
var codes = []code{
	{name: "UNAUTHORIZED", number: -32001, status: 401},
	{name: "PAYMENT_REQUIRED", number: -32002, status: 402},
	{name: "FORBIDDEN", number: -32003, status: 403},
	{name: "NOT_FOUND", number: -32004, status: 404},
	{name: "METHOD_NOT_SUPPORTED", number: -32005, status: 405},
	{name: "TIMEOUT", number: -32008, status: 408},
	{name: "CONFLICT", number: -32009, status: 409},
	{name: "PRECONDITION_FAILED", number: -32012, status: 412},
	{name: "PAYLOAD_TOO_LARGE", number: -32013, status: 413},
	{name: "UNSUPPORTED_MEDIA_TYPE", number: -32015, status: 415},
	{name: "UNPROCESSABLE_CONTENT", number: -32022, status: 422},
	{name: "PRECONDITION_REQUIRED", number: -32028, status: 428},
	{name: "TOO_MANY_REQUESTS", number: -32029, status: 429},
	{name: "CLIENT_CLOSED_REQUEST", number: -32099, status: 499},
	{name: "NOT_IMPLEMENTED", number: -32603, status: 501},
	{name: "BAD_GATEWAY", number: -32603, status: 502},
	{name: "SERVICE_UNAVAILABLE", number: -32603, status: 503},
	{name: "GATEWAY_TIMEOUT", number: -32603, status: 504},
}

// codeOf translates a built-in code by its meaning, and an application's by its status.
func codeOf(f *engine.Failure) code {
	status := f.Code.Status()
	switch f.Code {
	case procedure.ParseError:
		return parseError
	case procedure.BadRequest, procedure.ValidationError, procedure.DuplicateID:
		return badRequest
	case procedure.MethodNotAllowed, procedure.MethodMismatch:
		status = http.StatusMethodNotAllowed
	}
	if status == http.StatusBadRequest {
		status = f.Status
	}
	for _, c := range codes {
		if c.status == status {
			return c
		}
	}
	if status >= http.StatusInternalServerError {
		return internalError
	}
	return badRequest
}

// httpCodeOf is codeOf for HTTP, where tRPC calls an unreadable input a bad request.
func httpCodeOf(f *engine.Failure) code {
	if f.OfInput && f.Code == procedure.ParseError {
		return badRequest
	}
	return codeOf(f)
}

// badInput marks a new failure as the input's.
func badInput(f *engine.Failure) *engine.Failure {
	f.OfInput = true
	return f
}

// A target is what one call asks for. The zero target stands for no single call.
type target struct {
	named     bool
	path      string
	procedure *engine.Procedure // nil if there is none at the path
}

func (h *handler) find(ctx context.Context, request *engine.Request, path string) (target, *engine.Failure) {
	p, failure := h.engine.Find(ctx, request, path)
	return target{named: true, path: path, procedure: p}, failure
}

// appendError appends tRPC's error shape as the transformer's format would, so it must be sealed.
func (t transformer) appendError(dst []byte, f *engine.Failure, c code, of target) []byte {
	dst = append(dst, `{"message":`...)
	dst = schema.AppendString(dst, f.Message)
	dst = append(dst, `,"code":`...)
	dst = strconv.AppendInt(dst, c.number, 10)
	dst = append(dst, `,"data":{"code":`...)
	dst = schema.AppendString(dst, c.name)
	dst = append(dst, `,"httpStatus":`...)
	dst = strconv.AppendInt(dst, int64(c.status), 10)
	if of.named {
		dst = append(dst, `,"path":`...)
		dst = schema.AppendString(dst, of.path)
	}
	dst = append(dst, `,"appCode":`...)
	dst = schema.AppendString(dst, f.Code)
	if f.Details == nil {
		return append(dst, "}}"...)
	}
	dst = append(dst, `,"details":`...)
	dst = append(dst, f.Details...)
	dst = append(dst, "}}"...)
	if t.wraps && of.procedure != nil {
		for _, declared := range of.procedure.Declared {
			if declared.Code == f.Code && declared.Details != nil {
				dst = datesOf(declared.Details).appendNotes(dst, f.Details, ".data.details")
				break
			}
		}
	}
	return dst
}

// wrapError appends an error that is wrapped on its own, as all are outside streamed batches.
func (t transformer) wrapError(dst []byte, f *engine.Failure, c code, of target) []byte {
	dst = t.appendError(t.open(dst), f, c, of)
	return t.seal(dst, "", "")
}
