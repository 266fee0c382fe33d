package core

import (
	"context"
	"log/slog"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/base/slogbridge"
)

// Loggers says where a router's logs go.
type Loggers struct {
	// Logger takes the lines that belong to no call, and a call's if its context has no logger.
	Logger zerolog.Logger
	// Slog is nil unless the router logs to log/slog. Logger then leads there too.
	Slog *slog.Logger
}

// For returns the logger for a request that is not, or not yet, a call.
func (l *Loggers) For(ctx context.Context) *zerolog.Logger {
	if l.Slog != nil {
		return new(slogbridge.New(l.Slog.Handler(), func() context.Context { return ctx }))
	}
	if outer := CallOf(ctx); outer != nil {
		return outer.Loggers.For(outer.Context) // the outer call's own would have a request id and path already
	}
	if logger, ok := ctx.Value(loggerKey).(*zerolog.Logger); ok && logger.GetLevel() != zerolog.Disabled {
		return logger // from HTTP middleware
	}
	return &l.Logger
}

// loggerKey is the key by which zerolog.Ctx asks a context for its logger. Knowing
// it lets a call answer on demand, where WithContext would build a logger for every call.
var loggerKey = func() any {
	probe := &keyProbe{Context: context.Background()}
	zerolog.Ctx(probe)
	return probe.key
}()

type keyProbe struct {
	context.Context
	key any
}

func (p *keyProbe) Value(key any) any {
	p.key = key
	return nil
}

// Logger returns the call's logger, which carries its request id and path.
func (c *Call) Logger() *zerolog.Logger {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.logger == nil {
		c.logger = new(c.baseLogger().With().Str("request_id", c.RequestID).Str("path", c.Path).Logger())
	}
	return c.logger
}

func (c *Call) baseLogger() *zerolog.Logger {
	if c.Loggers.Slog != nil {
		return new(slogbridge.New(c.Loggers.Slog.Handler(), c.LogContext))
	}
	return c.Loggers.For(c.Context)
}

// Slog is [Call.Logger] for log/slog.
func (c *Call) Slog() *slog.Logger {
	if c.Loggers.Slog != nil {
		return c.Loggers.Slog.With("request_id", c.RequestID, "path", c.Path)
	}
	return slog.New(zerolog.NewSlogHandler(*c.Logger()))
}

// LogContext returns the context that a log/slog handler gets with the call's lines. It is that of
// the innermost step reached, so it has what middleware has added, such as a span or a tenant.
func (c *Call) LogContext() context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.logContext == nil {
		return c
	}
	return c.logContext
}

// SetLogContext sets what [Call.LogContext] returns.
func (c *Call) SetLogContext(ctx context.Context) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.logContext = ctx
}
