package router

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/base/slogbridge"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// An Option changes a router's settings. [New] reports one that is out of range.
type Option func(*config)

type config struct {
	engine.Config
	mistakes []error
}

func defaults() config {
	return config{Config: engine.Config{
		Loggers:   core.Loggers{Logger: zerolog.New(os.Stderr).Level(zerolog.InfoLevel).With().Timestamp().Logger()},
		Validator: schema.NewValidator(),
		Limits:    defaultLimits(),
		Network:   engine.Network{Origins: map[string]bool{}},
		Store:     NewMemoryIdempotencyStore(64 << 20),
		Retention: 24 * time.Hour,
	}}
}

func (c *config) refuse(format string, args ...any) {
	c.mistakes = append(c.mistakes, fmt.Errorf(format, args...))
}

// WithLogger sets the logger for hidden causes and middleware.Log. The default writes
// JSON to standard error, from level info up. A logger in the request's context outranks it.
//
// Handlers get it from zerolog.Ctx, with the request id and path added.
func WithLogger(logger zerolog.Logger) Option {
	return func(c *config) { c.Loggers = core.Loggers{Logger: logger} }
}

// WithSlog sends the router's logs to a logger of log/slog, in place of [WithLogger]'s. Its handler
// gets each line's level and attributes, and the call's context with all that the steps added to it.
//
// Handlers get it from [procedure.Call.Logger], with the request id and path added.
// What they write through zerolog.Ctx arrives there too.
func WithSlog(logger *slog.Logger) Option {
	return func(c *config) {
		if logger == nil {
			c.refuse("WithSlog was given nil; for the default logger, pass slog.Default()")
			return
		}
		c.Loggers = core.Loggers{Logger: slogbridge.New(logger.Handler(), context.Background), Slog: logger}
	}
}

// WithMiddleware adds middleware around every procedure, outside its builder's steps. The first is outermost.
func WithMiddleware(middleware ...procedure.Middleware) Option {
	return func(c *config) {
		if slices.ContainsFunc(middleware, func(m procedure.Middleware) bool { return m == nil }) {
			c.refuse("WithMiddleware was given nil middleware")
			return
		}
		c.Middleware = append(c.Middleware, middleware...)
	}
}

// WithErrorMapper gives codes to the application's own errors, such as sql.ErrNoRows.
// The function sees each error that would otherwise be internal, panics aside, and
// returns nil to leave it so. The error becomes the hidden cause of what it returns.
func WithErrorMapper(mapError func(error) *procedure.Error) Option {
	return func(c *config) { c.MapError = mapError }
}

// WithRule adds a rule for validate tags. The message describes its faults, as in
// "must be a slug". [New] tries the rule on a zero value of each type that it is used on.
func WithRule(name, message string, check validator.Func) Option {
	return func(c *config) {
		if err := c.Validator.Register(name, message, check); err != nil {
			c.refuse("WithRule: %w", err)
		}
	}
}
