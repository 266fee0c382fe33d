package uni

import (
	"net/http"
	"strconv"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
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
		packed, err := pack(nil, body)
		if err != nil { // only the details can be at fault
			bare := *failure
			bare.Details = nil
			writeFailure(w, contentType, &bare)
			return
		}
		body = packed
	}
	if status == NotSupported {
		w.Header().Set("Allow", http.MethodPost)
	}
	w.Header().Set(statusHeader, strconv.Itoa(table[status].number))
	web.Write(w, table[status].http, contentType, body)
}

func appendFailure(dst []byte, status Status, failure *engine.Failure) []byte {
	dst = append(dst, `{"code":`...)
	dst = strconv.AppendInt(dst, int64(table[status].number), 10)
	dst = append(dst, `,"codeName":`...)
	dst = schema.AppendString(dst, status)
	dst = append(dst, `,"message":`...)
	dst = schema.AppendString(dst, failure.Message)
	dst = append(dst, `,"appCode":`...)
	dst = schema.AppendString(dst, failure.Code)
	if code, ok := appErrorCode(failure.Details); ok {
		dst = append(dst, `,"appErrorCode":`...)
		dst = strconv.AppendInt(dst, code, 10)
	}
	if failure.Details != nil {
		dst = append(dst, `,"details":`...)
		dst = append(dst, failure.Details...)
	}
	return append(dst, '}')
}

// appErrorCode returns the member of that name in the details. It reports false unless that is a 32-bit integer.
func appErrorCode(details []byte) (int64, bool) {
	code, err := strconv.ParseInt(string(cursor.Member(details, "appErrorCode")), 10, 32)
	return code, err == nil
}
