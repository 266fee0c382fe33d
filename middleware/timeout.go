package middleware

import (
	"context"
	"fmt"
	"time"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// Timeout ends the context of a query or mutation after d. An error without a code
// that the handler then returns is TIMEOUT. Subscriptions and streaming mutations are left alone.
// The time spent receiving an upload doesn't count, and a download is timed only until its first byte.
//
// The handler must heed its context. One that succeeds late still has its result
// sent, so a caller is never told that a finished mutation failed.
func Timeout(d time.Duration) procedure.Middleware {
	return func(next procedure.Handler) procedure.Handler {
		if d <= 0 {
			panic(fmt.Sprintf("middleware.Timeout must be positive, not %v", d))
		}
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			if engine.ProcedureOf(call).Shape == engine.ShapeStream {
				return next(ctx, call)
			}
			if engine.AwaitsTransfer(call) {
				timed := startClock(ctx, d)
				defer timed.stop()
				engine.AddClock(call, timed)
				return next(timed, call)
			}
			ctx, cancel := context.WithTimeout(ctx, d)
			defer cancel()
			return next(ctx, call)
		}
	}
}
