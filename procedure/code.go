package procedure

import "net/http"

// A Code tells clients what kind of error they got. An application may add its own.
type Code string

// The codes that handlers and middleware raise, with their HTTP statuses.
const (
	BadRequest         Code = "BAD_REQUEST"         // 400
	ValidationError    Code = "VALIDATION_ERROR"    // 400; see Invalid
	Unauthorized       Code = "UNAUTHORIZED"        // 401: no valid credentials
	Forbidden          Code = "FORBIDDEN"           // 403: valid credentials, too few rights
	NotFound           Code = "NOT_FOUND"           // 404
	Conflict           Code = "CONFLICT"            // 409
	PreconditionFailed Code = "PRECONDITION_FAILED" // 412
	EventsLost         Code = "EVENTS_LOST"         // 412: a subscription can't resume from its position
	RateLimited        Code = "RATE_LIMITED"        // 429
	InternalError      Code = "INTERNAL_ERROR"      // 500
	NotImplemented     Code = "NOT_IMPLEMENTED"     // 501
	Unavailable        Code = "UNAVAILABLE"         // 503: worth trying again
	Timeout            Code = "TIMEOUT"             // 504
)

// The codes that the router and its transports raise.
const (
	ParseError           Code = "PARSE_ERROR"            // 400
	MethodNotAllowed     Code = "METHOD_NOT_ALLOWED"     // 400, or 405 for an HTTP method
	MethodMismatch       Code = "METHOD_MISMATCH"        // 400: called as another kind
	DuplicateID          Code = "DUPLICATE_ID"           // 400: the id is in use on this socket
	PayloadTooLarge      Code = "PAYLOAD_TOO_LARGE"      // 413
	UnsupportedMediaType Code = "UNSUPPORTED_MEDIA_TYPE" // 415
	Canceled             Code = "CANCELED"               // 499: the caller left
	SubscriptionError    Code = "SUBSCRIPTION_ERROR"     // 500: a subscription's internal error
)

var statuses = map[Code]int{
	Unauthorized:         http.StatusUnauthorized,
	Forbidden:            http.StatusForbidden,
	NotFound:             http.StatusNotFound,
	Conflict:             http.StatusConflict,
	PreconditionFailed:   http.StatusPreconditionFailed,
	EventsLost:           http.StatusPreconditionFailed,
	PayloadTooLarge:      http.StatusRequestEntityTooLarge,
	UnsupportedMediaType: http.StatusUnsupportedMediaType,
	RateLimited:          http.StatusTooManyRequests,
	Canceled:             499,
	InternalError:        http.StatusInternalServerError,
	SubscriptionError:    http.StatusInternalServerError,
	NotImplemented:       http.StatusNotImplemented,
	Unavailable:          http.StatusServiceUnavailable,
	Timeout:              http.StatusGatewayTimeout,
}

// Status returns the code's HTTP status. It is 400 for a code of the application's own.
func (c Code) Status() int {
	if status, ok := statuses[c]; ok {
		return status
	}
	return http.StatusBadRequest
}
