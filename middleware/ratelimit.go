package middleware

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/base/sampled"
	"github.com/treerpc/treerpc/procedure"
)

// A RateLimitOption changes one [RateLimit].
type RateLimitOption func(*limiter)

// WithKey gives each value of key its own allowance. By default the key is the identity's
// subject if an earlier step set one, and else the client's address; so it is wherever key returns "".
func WithKey(key func(ctx context.Context, call *procedure.Call) string) RateLimitOption {
	return func(l *limiter) { l.key = key }
}

// WithAddressKey limits by the client's address, even for callers who are signed in.
func WithAddressKey() RateLimitOption {
	return func(l *limiter) { l.byAddress = true }
}

// WithStore keeps the allowances in a store that limits or instances share. The name tells this limit
// from the others there. The default is 16 MiB of memory for this limit alone; see [NewMemoryRateStore].
//
// Once the store has refused a key, this limit refuses it without asking again until the time to retry has come.
func WithStore(name string, store RateStore) RateLimitOption {
	return func(l *limiter) {
		l.shared = true
		l.name = name
		l.store = store
	}
}

// WithFailClosed makes calls UNAVAILABLE while the store fails. By default they pass, and the failure is logged.
// Either way, a key with more calls at once than its limit is held to that limit by each instance alone.
func WithFailClosed() RateLimitOption {
	return func(l *limiter) { l.failClosed = true }
}

type limiter struct {
	limit      int
	period     time.Duration
	key        func(context.Context, *procedure.Call) string
	byAddress  bool
	shared     bool
	name       string
	store      RateStore
	failClosed bool
	unchecked  sampled.Warning
}

// RateLimit allows limit calls in each period, for each key. A caller may spend the
// whole allowance at once, and earns it back evenly. A call past it is RATE_LIMITED,
// with the time to wait. An IPv6 address counts as its /64.
//
// All procedures built on one RateLimit value share its allowance.
func RateLimit(limit int, period time.Duration, opts ...RateLimitOption) procedure.Middleware {
	l := &limiter{limit: limit, period: period, store: NewMemoryRateStore(16 << 20)}
	option.Apply(l, opts)
	if _, local := l.store.(*memoryRateStore); !local && l.store != nil {
		l.store = newRateGate(l.store)
	}
	return func(next procedure.Handler) procedure.Handler {
		if limit <= 0 || period < time.Duration(limit) {
			panic(fmt.Sprintf("middleware.RateLimit needs a positive limit and period, not %d in %v", limit, period))
		}
		if l.shared && (l.name == "" || l.store == nil) {
			panic("middleware.WithStore needs a name and a store")
		}
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			if err := l.take(ctx, call); err != nil {
				return nil, err
			}
			return next(ctx, call)
		}
	}
}

func (l *limiter) take(ctx context.Context, call *procedure.Call) error {
	wait, err := l.store.Take(ctx, l.keyOf(ctx, call), l.limit, l.period)
	switch {
	case err != nil && ctx.Err() != nil:
		return ctx.Err()
	case err != nil && (l.failClosed || isBusy(err)):
		return procedure.Errorf(procedure.Unavailable, "The rate limit can't be checked: %w", err)
	case err != nil:
		l.unchecked.Warn(zerolog.Ctx(ctx)).Err(err).Str("limit", l.name).Msg("rate limit not checked; the call passes")
	case wait > 0:
		message := fmt.Sprintf("Too many calls: the limit is %d in %v", l.limit, l.period)
		return &procedure.Error{Code: procedure.RateLimited, Message: message, RetryAfter: wait}
	}
	return nil
}

// isBusy reports whether a store failed because our own calls crowd it. That is just when a limit must hold.
func isBusy(err error) bool {
	var busy interface{ Busy() bool }
	return errors.As(err, &busy) && busy.Busy()
}

// keyOf returns NAME:KIND:VALUE. Callers may choose the value, so a long one is hashed.
func (l *limiter) keyOf(ctx context.Context, call *procedure.Call) string {
	kind, value := l.callerOf(ctx, call)
	if len(value) > 64 {
		sum := sha256.Sum256([]byte(value))
		kind += "-sha256"
		value = hex.EncodeToString(sum[:])
	}
	return l.name + ":" + kind + ":" + value
}

// callerOf returns whose allowance a call spends.
func (l *limiter) callerOf(ctx context.Context, call *procedure.Call) (kind, value string) {
	if l.key != nil {
		key := l.key(ctx, call)
		if key != "" {
			return "key", key
		}
	}
	identity, _ := call.Identity()
	if identity.Subject != "" && !l.byAddress {
		return "subject", identity.Subject
	}
	return "address", network(call.ClientAddr())
}

func network(addr netip.Addr) string {
	if addr.Is6() {
		return netip.PrefixFrom(addr, 64).Masked().String()
	}
	return addr.String()
}
