package core

import (
	"context"
	"os"

	"github.com/rs/zerolog"
)

// standardError writes as a router does by default.
var standardError = zerolog.New(os.Stderr).Level(zerolog.InfoLevel).With().Timestamp().Logger()

// LoggerOf returns the logger of ctx, for code that may run outside any call, as topics and brokers do.
// Where ctx has neither a call nor a logger it writes to standard error, so that a warning isn't lost.
func LoggerOf(ctx context.Context) *zerolog.Logger {
	if logger, ok := ctx.Value(loggerKey).(*zerolog.Logger); ok {
		return logger
	}
	if zerolog.DefaultContextLogger != nil {
		return zerolog.DefaultContextLogger
	}
	return &standardError
}
