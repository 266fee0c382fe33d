package uni

import (
	"net/http"
	"strconv"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

const statusHeader = "X-Rpc-Status"

var byCode = map[procedure.Code]Status{
	procedure.BadRequest:           UserError,
	procedure.ParseError:           InvalidRequest,
	procedure.PayloadTooLarge:      InvalidRequest, // the client would retry ExceededDataSizeLimit
	procedure.UnsupportedMediaType: InvalidRequest,
	procedure.ValidationError:      InvalidArgument,
	procedure.NotFound:             NotFound,
	procedure.Conflict:             AlreadyExists,
	procedure.MethodNotAllowed:     NotSupported,
	procedure.NotImplemented:       Unimplemented,
	procedure.PreconditionFailed:   UnexpectedState,
	procedure.Unauthorized:         Unauthenticated,
	procedure.Forbidden:            PermissionDenied,
	procedure.InternalError:        InternalError,
	procedure.Unavailable:          Unavailable,
	procedure.Timeout:              DeadlineExceeded,
	procedure.RateLimited:          ExceededRateLimit,
}

// byHTTP gives an application's code the status of the native code with the same HTTP status.
var byHTTP = func() map[int]Status {
	statuses := map[int]Status{http.StatusMethodNotAllowed: NotSupported}
	for code, status := range byCode {
		statuses[code.Status()] = status
	}
	statuses[http.StatusBadRequest] = UserError // which several codes share
	return statuses
}()

func statusOf(failure *engine.Failure) Status {
	if _, ok := table[Status(failure.Code)]; ok {
		return Status(failure.Code)
	}
	if status, ok := byCode[failure.Code]; ok {
		return status
	}
	if status, ok := byHTTP[failure.Status]; ok {
		return status
	}
	if failure.Status >= http.StatusInternalServerError {
		return InternalError
	}
	return UserError
}

func writeFailure(w http.ResponseWriter, contentType string, failure *engine.Failure) {
	status := statusOf(failure)
	body := appendFailure(nil, status, failure)
	if contentType == msgpack {
		var err error
		if body, err = pack(nil, body); err != nil { // only the details can be at fault
			writeFailure(w, contentType, &engine.Failure{Code: failure.Code, Message: failure.Message, Status: failure.Status, RetryAfter: failure.RetryAfter})
			return
		}
	}
	if status == NotSupported {
		w.Header().Set("Allow", http.MethodPost)
	}
	w.Header().Set(statusHeader, strconv.Itoa(table[status].number))
	web.AddRetryAfter(w.Header(), failure)
	web.Write(w, table[status].http, contentType, body)
}

func appendFailure(dst []byte, status Status, failure *engine.Failure) []byte {
	dst = strconv.AppendInt(append(dst, `{"code":`...), int64(table[status].number), 10)
	dst = schema.AppendString(append(dst, `,"codeName":`...), status)
	dst = schema.AppendString(append(dst, `,"message":`...), failure.Message)
	dst = schema.AppendString(append(dst, `,"appCode":`...), failure.Code)
	if code, ok := appErrorCode(failure.Details); ok {
		dst = strconv.AppendInt(append(dst, `,"appErrorCode":`...), code, 10)
	}
	if failure.Details != nil {
		dst = append(append(dst, `,"details":`...), failure.Details...)
	}
	return append(dst, '}')
}

// appErrorCode returns the member of that name. It reports false unless the details have one, and it is a 32-bit integer.
func appErrorCode(details []byte) (int64, bool) {
	var number []byte
	_ = schema.Members(details, 0, func(name, value []byte) { // details that are no object have no members
		if string(name) == "appErrorCode" {
			number = value
		}
	})
	code, err := strconv.ParseInt(string(number), 10, 32)
	return code, err == nil
}
