package api

import (
	"context"
	"fmt"
	"time"

	"github.com/treerpc/treerpc/procedure"
)

// serverTiming is middleware that tells the browser's developer tools how long the steps after it took.
func serverTiming(next procedure.Handler) procedure.Handler {
	return func(ctx context.Context, call *procedure.Call) (any, error) {
		began := time.Now()
		result, err := next(ctx, call)
		// A socket has no headers for a call, and there the timing can be done without.
		_ = call.SetHeader("Server-Timing", fmt.Sprintf("rpc;dur=%.1f", time.Since(began).Seconds()*1000))
		return result, err
	}
}
