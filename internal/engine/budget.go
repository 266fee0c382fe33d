package engine

import (
	"context"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
)

// A Budget is one call's share of a connection that carries many calls, such as a socket or a batch.
// It is safe for concurrent use. The transport gives back whatever is still counted when the call ends.
type Budget interface {
	// KeepInput counts the size of the decoded input. Its error is a *procedure.Error that refuses the call.
	KeepInput(size int64) error
	// BeginEncoding blocks until the connection has room and no other call of it is encoding.
	// It fails only if ctx ends first. Otherwise EndEncoding must follow.
	BeginEncoding(ctx context.Context) error
	// EndEncoding ends the turn, and counts the bytes that were encoded as unsent.
	EndEncoding(size int)
	// Release stops counting encoded bytes, which have been handed to the transport or dropped.
	Release(size int)
}

// encodeWithin is format.Encode for a call with a budget, which may be nil. It waits for the call's
// turn, so that a peer that doesn't read can't make every call of its connection encode at once.
//
// If ctx ends first it encodes all the same, since a call's outcome depends on whether its result can
// be encoded. It returns how many bytes it has counted, for [Budget.Release].
func encodeWithin(
	ctx context.Context, budget Budget, format *core.Format, dst []byte, t *schema.Type, value any,
) (out []byte, counted int, err error) {
	hasTurn := false
	if budget != nil {
		hasTurn = budget.BeginEncoding(ctx) == nil
	}
	if !hasTurn {
		out, err = format.Encode(dst, t, value)
		return out, 0, err
	}
	defer func() { budget.EndEncoding(counted) }() // also if a marshaler ends the goroutine

	out, err = format.Encode(dst, t, value)
	if err != nil {
		return out, 0, err
	}
	return out, len(out), nil
}
