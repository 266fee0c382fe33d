package uni

import "github.com/treerpc/treerpc/procedure"

// A Status is one of the errors in Uni's RPCStatus table.
//
// Handlers rarely need one, since each native code has its status. [Status.Errorf] raises the others.
type Status string

// The statuses for a fault of the caller's, numbered from 1000.
const (
	UserError         Status = "USER_ERROR_U0"
	InvalidRequest    Status = "INVALID_REQUEST_U1"
	InvalidArgument   Status = "INVALID_ARGUMENT_U2"
	SyntaxError       Status = "SYNTAX_ERROR_U3"
	OutOfRange        Status = "OUT_OF_RANGE_U4"
	NotFound          Status = "NOT_FOUND_U5"
	AlreadyExists     Status = "ALREADY_EXISTS_U6"
	NotSupported      Status = "NOT_SUPPORTED_U7"
	Unimplemented     Status = "UNIMPLEMENTED_U8"
	UnexpectedState   Status = "UNEXPECTED_STATE_U9"
	InconsistentState Status = "INCONSISTENT_STATE_U10"
	Cancelled         Status = "CANCELLED_U11"
	Aborted           Status = "ABORTED_U12"
	Unauthenticated   Status = "UNAUTHENTICATED_U13"
	PermissionDenied  Status = "PERMISSION_DENIED_U14"
)

// The statuses for a fault of the server's, numbered from 2000. Uni's client retries these calls, mutations too.
const (
	InternalError       Status = "INTERNAL_ERROR_I0"
	Unknown             Status = "UNKNOWN_I1"
	Unavailable         Status = "UNAVAILABLE_I2"
	Timeout             Status = "TIMEOUT_I3"
	DeadlineExceeded    Status = "DEADLINE_EXCEEDED_I4"
	Interrupted         Status = "INTERRUPTED_I5"
	ServiceStartingUp   Status = "SERVICE_STARTING_UP_I6"
	ServiceShuttingDown Status = "SERVICE_SHUTTING_DOWN_I7"
	DataLoss            Status = "DATA_LOSS_I8"
)

// The statuses for a resource that ran out, numbered from 3000. Uni's client retries these calls as well.
const (
	ResourceExhausted     Status = "RESOURCE_EXHAUSTED_R0"
	OutOfMemory           Status = "OUT_OF_MEMORY_R1"
	ExceededRateLimit     Status = "EXCEEDED_RATE_LIMIT_R2"
	ExceededCPULimit      Status = "EXCEEDED_CPU_LIMIT_R3"
	ExceededMemoryLimit   Status = "EXCEEDED_MEMORY_LIMIT_R4"
	ExceededTimeLimit     Status = "EXCEEDED_TIME_LIMIT_R5"
	ExceededDataSizeLimit Status = "EXCEEDED_DATA_SIZE_LIMIT_R6"
	ExceededStorageLimit  Status = "EXCEEDED_STORAGE_LIMIT_R7"
	ExceededBudget        Status = "EXCEEDED_BUDGET_R8"
)

// Errorf is [procedure.Errorf] for an error that Uni clients get with this status.
// Other clients get the status's name as the code, with its HTTP status.
func (s Status) Errorf(format string, args ...any) *procedure.Error {
	err := procedure.Errorf(procedure.Code(s), format, args...)
	err.Status = table[s].http
	return err
}

var table = map[Status]struct{ number, http int }{
	UserError:             {1000, 400},
	InvalidRequest:        {1001, 400},
	InvalidArgument:       {1002, 400},
	SyntaxError:           {1003, 400},
	OutOfRange:            {1004, 400},
	NotFound:              {1005, 404},
	AlreadyExists:         {1006, 409},
	NotSupported:          {1007, 405},
	Unimplemented:         {1008, 501},
	UnexpectedState:       {1009, 412},
	InconsistentState:     {1010, 412},
	Cancelled:             {1011, 400},
	Aborted:               {1012, 409},
	Unauthenticated:       {1013, 401},
	PermissionDenied:      {1014, 403},
	InternalError:         {2000, 500},
	Unknown:               {2001, 500},
	Unavailable:           {2002, 503},
	Timeout:               {2003, 504},
	DeadlineExceeded:      {2004, 504},
	Interrupted:           {2005, 500},
	ServiceStartingUp:     {2006, 503},
	ServiceShuttingDown:   {2007, 503},
	DataLoss:              {2008, 500},
	ResourceExhausted:     {3000, 429},
	OutOfMemory:           {3001, 429},
	ExceededRateLimit:     {3002, 429},
	ExceededCPULimit:      {3003, 429},
	ExceededMemoryLimit:   {3004, 429},
	ExceededTimeLimit:     {3005, 429},
	ExceededDataSizeLimit: {3006, 429},
	ExceededStorageLimit:  {3007, 429},
	ExceededBudget:        {3008, 429},
}
