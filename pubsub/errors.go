package pubsub

import (
	"context"
	"errors"
	"fmt"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

var errEventsLost = procedure.Errorf(procedure.EventsLost,
	"The events after this position are gone; load the current state and subscribe afresh")

// explain turns the error of a broker that was called with ctx into one for callers.
func (h *hub) explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if errors.Is(err, ErrLost) {
		return errEventsLost
	}
	if _, ok := errors.AsType[core.Misuse](err); ok {
		return fmt.Errorf("pubsub: topic %q: %w", h.name, err)
	}
	cause := fmt.Errorf("topic %q: %w", h.name, err)
	return procedure.Errorf(procedure.Unavailable, "The event broker can't be reached: %w", cause)
}
