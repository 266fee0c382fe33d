package core

import (
	"context"

	"github.com/rs/zerolog"
)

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
		logger := c.baseLogger().With().Str("request_id", c.RequestID).Str("path", c.Path).Logger()
		c.logger = &logger
	}
	return c.logger
}

// baseLogger prefers a logger that HTTP middleware put in the context.
func (c *Call) baseLogger() *zerolog.Logger {
	if outer := CallOf(c.Context); outer != nil {
		return outer.baseLogger() // or its fields would be written twice
	}
	if logger, ok := c.Context.Value(loggerKey).(*zerolog.Logger); ok && logger.GetLevel() != zerolog.Disabled {
		return logger
	}
	return c.Fallback
}
