package middleware

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// Log writes a line at level info when a call ends, with its request id, path, kind, duration,
// the code that the caller got ("OK" for success) and the caller's subject. It never writes inputs or
// credentials. Give it to router.WithMiddleware to see every call, also those to a path that doesn't exist.
//
// The router logs the causes of internal errors by itself, with the same request id.
func Log() procedure.Middleware {
	return func(next procedure.Handler) procedure.Handler {
		engine.OnMiss(next, true, logMiss)
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			start := time.Now()
			return engine.Observe(ctx, call, next, func(failure *engine.Failure) {
				logCall(ctx, call, time.Since(start), failure)
			})
		}
	}
}

func logCall(ctx context.Context, call *procedure.Call, took time.Duration, failure *engine.Failure) {
	code := "OK"
	if failure != nil {
		code = string(failure.Code)
	}
	line := zerolog.Ctx(ctx).Info().Str("kind", string(call.Kind())).Dur("duration", took).Str("code", code)
	if identity, ok := call.Identity(); ok {
		line.Str("subject", identity.Subject)
	}
	line.Msg("call")
}

func logMiss(_ context.Context, miss engine.Miss) {
	miss.Logger.Info().Str("code", string(procedure.NotFound)).Str("reason", engine.UnknownProcedure).Msg("call")
}
