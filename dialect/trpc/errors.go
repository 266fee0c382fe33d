package trpc

import (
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
	parseError    = code{"PARSE_ERROR", -32700, 400}
	badRequest    = code{"BAD_REQUEST", -32600, 400}
	internalError = code{"INTERNAL_SERVER_ERROR", -32603, 500}
)

// codes holds the rest, each of which is the only one with its status.
var codes = []code{
	{"UNAUTHORIZED", -32001, 401},
	{"PAYMENT_REQUIRED", -32002, 402},
	{"FORBIDDEN", -32003, 403},
	{"NOT_FOUND", -32004, 404},
	{"METHOD_NOT_SUPPORTED", -32005, 405},
	{"TIMEOUT", -32008, 408},
	{"CONFLICT", -32009, 409},
	{"PRECONDITION_FAILED", -32012, 412},
	{"PAYLOAD_TOO_LARGE", -32013, 413},
	{"UNSUPPORTED_MEDIA_TYPE", -32015, 415},
	{"UNPROCESSABLE_CONTENT", -32022, 422},
	{"PRECONDITION_REQUIRED", -32028, 428},
	{"TOO_MANY_REQUESTS", -32029, 429},
	{"CLIENT_CLOSED_REQUEST", -32099, 499},
	{"NOT_IMPLEMENTED", -32603, 501},
	{"BAD_GATEWAY", -32603, 502},
	{"SERVICE_UNAVAILABLE", -32603, 503},
	{"GATEWAY_TIMEOUT", -32603, 504},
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

func (h *handler) lookup(path string) (target, *engine.Failure) {
	p, failure := h.engine.Lookup(path)
	return target{true, path, p}, failure
}

// appendError appends tRPC's error shape as the transformer's format would, so it must be sealed.
func (t transformer) appendError(dst []byte, f *engine.Failure, c code, of target) []byte {
	dst = schema.AppendString(append(dst, `{"message":`...), f.Message)
	dst = strconv.AppendInt(append(dst, `,"code":`...), c.number, 10)
	dst = schema.AppendString(append(dst, `,"data":{"code":`...), c.name)
	dst = strconv.AppendInt(append(dst, `,"httpStatus":`...), int64(c.status), 10)
	if of.named {
		dst = schema.AppendString(append(dst, `,"path":`...), of.path)
	}
	dst = schema.AppendString(append(dst, `,"appCode":`...), f.Code)
	if f.Details == nil {
		return append(dst, "}}"...)
	}
	dst = append(append(append(dst, `,"details":`...), f.Details...), "}}"...)
	if t.wraps && of.procedure != nil {
		for _, declared := range of.procedure.Declared {
			if declared.Code == f.Code && declared.Details != nil {
				dst = datesOf(declared.Details).appendPaths(dst, f.Details, ".data.details")
			}
		}
	}
	return dst
}

// wrapError appends an error that is wrapped on its own, as all are outside streamed batches.
func (t transformer) wrapError(dst []byte, f *engine.Failure, c code, of target) []byte {
	return t.seal(t.appendError(t.open(dst), f, c, of), "", "")
}
