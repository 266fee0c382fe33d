package pubsub

import (
	"context"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/core"
)

// withoutCaller returns a context for work that subscribers share. Of a call's context it has
// only the logger of the router, which holds nothing of any caller. Of any other it has the logger.
func withoutCaller(ctx context.Context) context.Context {
	var logger *zerolog.Logger
	if call := core.CallOf(ctx); call != nil {
		logger = &call.Loggers.Logger
	} else {
		logger = core.LoggerOf(ctx)
	}
	return logger.WithContext(logging)
}

// logging is a context that has a logger already, without which zerolog wouldn't store one that is disabled.
var logging = zerolog.New(nil).WithContext(context.Background())

// await blocks until done is closed, or returns the error of ctx.
func await(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
