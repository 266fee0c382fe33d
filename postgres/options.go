package postgres

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/treerpc/treerpc/internal/base/option"
)

// An Option changes a [DB].
type Option func(*config)

type config struct {
	timeout  time.Duration
	sweep    time.Duration
	lease    time.Duration // how long a key stays claimed after its process has vanished
	stall    time.Duration // how long a statement waits for a savepoint in which nothing happens
	logger   *slog.Logger
	listener *pgx.ConnConfig // nil for the pool's own address
}

func defaultConfig() config {
	return config{
		timeout: 3 * time.Second,
		sweep:   time.Second,
		lease:   30 * time.Second,
		stall:   5 * time.Second,
		logger:  slog.Default(),
	}
}

// WithTimeout sets how long the broker, the store and the start of a transaction wait for a database that doesn't
// answer. A mutation with an idempotency key waits a third of that. The default is 3 seconds.
//
// It doesn't bound the application's statements, nor the wait for a connection while the database is only busy.
func WithTimeout(d time.Duration) Option {
	return func(c *config) { c.timeout = d }
}

// WithSweep sets how often the broker looks for events that nobody announced, and deletes what has expired. Events
// from triggers and dead processes, and from other instances behind a pooler, can take that long to arrive.
// The default is 1 second.
func WithSweep(interval time.Duration) Option {
	return func(c *config) { c.sweep = interval }
}

// WithListener sets the address of the one connection that listens for other instances' events. The default, also
// for nil, is the pool's. Behind PgBouncer's transaction mode that hears nothing, so give it the database's own.
func WithListener(direct *pgx.ConnConfig) Option {
	return func(c *config) { c.listener = direct }
}

// WithSlog sets where failures of the background work are logged. The default is [slog.Default].
func WithSlog(logger *slog.Logger) Option {
	return func(c *config) { c.logger = logger }
}

func (c *config) check() error {
	var errs []error
	if c.timeout <= 0 {
		errs = append(errs, fmt.Errorf("WithTimeout needs a positive duration, not %v", c.timeout))
	}
	if c.sweep <= 0 {
		errs = append(errs, fmt.Errorf("WithSweep needs a positive duration, not %v", c.sweep))
	}
	if c.logger == nil {
		errs = append(errs, errors.New("WithSlog was given nil; leave it out to use the default logger"))
	}
	return errors.Join(errs...)
}

// claimTimeout is how long a mutation with a key waits for a database that doesn't answer.
func (c *config) claimTimeout() time.Duration { return c.timeout / 3 }

// margin is how long a log outlasts its retention's age, so that a few missed sweeps don't lose a watched one.
func (c *config) margin() time.Duration { return 5 * c.sweep }

// A TxOption changes [DB.Run] or [DB.Transaction]. Inside another transaction it has no effect.
type TxOption func(*txConfig)

type txConfig struct {
	options       pgx.TxOptions
	retries       int
	commitTimeout time.Duration
}

// WithTxOptions sets the isolation level and the access mode. The default is the database's.
func WithTxOptions(options pgx.TxOptions) TxOption {
	return func(c *txConfig) { c.options = options }
}

// WithRetries runs the transaction again, up to n more times, after a serialization failure or a deadlock.
// Whatever it does outside the database is then done again too. The default is 0.
func WithRetries(n int) TxOption {
	return func(c *txConfig) { c.retries = n }
}

// WithCommitTimeout sets how long COMMIT may take, whatever the context's deadline. After that its
// result is unknown, and the error is UNAVAILABLE. The default is 10 seconds.
func WithCommitTimeout(d time.Duration) TxOption {
	return func(c *txConfig) { c.commitTimeout = d }
}

func newTxConfig(opts []TxOption) (*txConfig, error) {
	c := &txConfig{commitTimeout: 10 * time.Second}
	option.Apply(c, opts)
	if c.retries < 0 {
		return nil, fmt.Errorf("postgres: WithRetries needs 0 or more, not %d", c.retries)
	}
	if c.commitTimeout <= 0 {
		return nil, fmt.Errorf("postgres: WithCommitTimeout needs a positive duration, not %v", c.commitTimeout)
	}
	return c, nil
}
