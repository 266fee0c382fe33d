package middleware

import (
	"context"
	"errors"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/procedure"
)

// Log writes a line at level info when a call ends, with its request id, path, kind,
// duration, code ("OK" for success) and the caller's subject. It never writes
// inputs or credentials. Give it to router.WithMiddleware to see every call.
//
// The router logs the causes of internal errors by itself, with the same request id.
func Log() procedure.Middleware {
	return func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			start := time.Now()
			result, err := next(ctx, call)

			code := procedure.Code("OK")
			if failure, ok := errors.AsType[*procedure.Error](err); ok {
				code = failure.Code
			}
			line := zerolog.Ctx(ctx).Info().Str("kind", string(call.Kind())).Dur("duration", time.Since(start)).Str("code", string(code))
			if identity, ok := call.Identity(); ok {
				line.Str("subject", identity.Subject)
			}
			line.Msg("call")
			return result, err
		}
	}
}
