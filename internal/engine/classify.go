package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// guard runs h, and makes its panic or error into a *procedure.Error, as a layer of the chain does.
func (c *call) guard(ctx context.Context, h procedure.Handler) (result any, err error) {
	defer func() {
		if err != nil {
			result = nil
			err = c.classify(ctx, err)
		}
	}()
	defer core.Recover(&err)
	return h(ctx, &c.public)
}

// classify gives an error its code. It runs the application's code, so it too may meet a panic.
func (c *call) classify(ctx context.Context, err error) (classified *procedure.Error) {
	var broken error
	defer func() {
		if broken != nil {
			classified = c.procedure.internal(broken)
		}
	}()
	defer core.Recover(&broken)

	if coded, ok := errors.AsType[*procedure.Error](err); ok {
		if coded == nil || coded.Code == "" {
			const mistake = "a *procedure.Error that is nil or has no code was returned: %s"
			return c.procedure.internal(fmt.Errorf(mistake, fmt.Sprint(coded)))
		}
		return coded
	}
	if p, ok := errors.AsType[*core.Panic](err); ok {
		c.logCause(c.procedure.internal(p)) // at once, since middleware may swallow the error
		return c.procedure.internal(loggedPanic{Panic: p})
	}
	ended := ctx.Err()
	switch {
	case errors.Is(ended, context.DeadlineExceeded):
		return timedOut(err)
	case ended != nil && errors.Is(err, context.Canceled):
		return canceled(err)
	}
	if c.engine.MapError != nil {
		if mapped := c.engine.MapError(err); mapped != nil && mapped.Code != "" {
			mapped = new(*mapped)
			mapped.Cause = err
			return mapped
		}
	}
	return c.procedure.internal(err)
}

func canceled(cause error) *procedure.Error {
	return &procedure.Error{Code: procedure.Canceled, Message: "The call was canceled", Cause: cause}
}

func timedOut(cause error) *procedure.Error {
	return &procedure.Error{Code: procedure.Timeout, Message: "The call took too long", Cause: cause}
}

// endedBy returns the error for a call that stops because ctx has ended.
func endedBy(ctx context.Context) *procedure.Error {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return timedOut(context.Cause(ctx))
	}
	return canceled(context.Cause(ctx))
}

const internalMessage = "An unexpected error occurred"

// internal returns the error that hides cause from the caller.
func (p *Procedure) internal(cause error) *procedure.Error {
	return &procedure.Error{Code: p.Exited().Code, Message: internalMessage, Cause: cause}
}
