package engine

import (
	"context"
	"errors"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// finish ends a call whose steps have returned and whose result has been encoded. Only now is the outcome
// known, since a step may commit, roll back or retry. finish records it under the call's key, runs the
// AfterSuccess functions, and tells the watchers. It returns what the caller is to get.
func (c *call) finish(result any, err error) *Failure {
	c.finished = true
	var failure *Failure
	if err != nil {
		failure = c.fail(err)
	}
	defer c.watchers.end(c, failure)

	if c.keyed != nil {
		replayed := c.keyed.finish(result, failure)
		if replayed {
			return failure
		}
	}
	if due := c.TakeAfterSuccess(failure == nil); due != nil {
		c.runAfterSuccess(due)
	}
	return failure
}

// runAfterSuccess runs the functions, or leaves them to the transaction of the code that made this call.
func (c *call) runAfterSuccess(due []func(context.Context)) {
	c.afterOuterTransaction(func(ctx context.Context, fate core.Fate) {
		if fate != core.Committed {
			return
		}
		for due != nil {
			for _, f := range due {
				c.contain("an AfterSuccess function panicked", func() { f(ctx) })
			}
			due = c.TakeAfterSuccess(true) // those that the functions themselves added
		}
	})
}

// afterOuterTransaction calls f when the transaction in which this call was made has ended,
// or at once if there is none. The context has the call's values, and never ends.
func (c *call) afterOuterTransaction(f func(context.Context, core.Fate)) {
	ctx := context.WithoutCancel(&c.Call)
	if tx := core.TransactionOf(ctx); tx != nil {
		err := tx.AfterEnd(func(outer context.Context, fate core.Fate) { f(core.Outside(ctx, outer), fate) })
		if err == nil {
			return
		}
	}
	f(ctx, core.Committed)
}

// contain runs the application's code where a panic can no longer change the outcome, and is only logged.
func (c *call) contain(message string, f func()) {
	var err error
	defer func() {
		if p, ok := errors.AsType[*core.Panic](err); ok {
			c.Logger().Error().Err(p).Bytes("stack", p.Stack).Msg(message)
		}
	}()
	defer core.Recover(&err)
	f()
}

var errGoexit = errors.New("the handler or a step called runtime.Goexit, as testing.T's FailNow does")

// release frees what the call holds. It is deferred, so it also runs if the application has ended the goroutine.
func (c *call) release() {
	if !c.finished {
		c.dropInput()
		c.finish(nil, c.procedure.internal(errGoexit))
	}
	c.inFlight.Store(false)
	if c.upload != nil {
		// AfterSuccess functions may read the files, and those of a nested call wait for the outer transaction.
		c.afterOuterTransaction(func(context.Context, core.Fate) { c.upload.close() })
	}
}

// Exited returns the failure of a call whose goroutine the application ended with runtime.Goexit. The engine
// logs such a call and ends it in good order, but can't return. So a transport sends this from a deferred function.
func (p *Procedure) Exited() *Failure {
	if p.Kind == procedure.KindSubscription {
		return subscriptionExited
	}
	return callExited
}

var (
	callExited         = Fail(procedure.InternalError, internalMessage)
	subscriptionExited = Fail(procedure.SubscriptionError, internalMessage)
)
