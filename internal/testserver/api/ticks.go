package api

import (
	"context"
	"errors"
	"math"
	"strings"

	"github.com/treerpc/treerpc/procedure"
)

// Tick is one event of a count.
type Tick struct {
	N   int    `json:"n" volex:"1"`
	Pad string `json:"pad,omitempty" volex:"2"`
}

// CountTicks asks for N ticks.
type CountTicks struct {
	N       int `json:"n" volex:"1"`
	EveryMs int `json:"everyMs,omitempty" volex:"2"`
	Padding int `json:"padding,omitempty" volex:"3"`
}

// ForeverTicks asks for ticks without end.
type ForeverTicks struct {
	EveryMs int `json:"everyMs" volex:"1"`
	Padding int `json:"padding,omitempty" volex:"2"`
}

// countTicks counts from 1 to n, and ends.
func countTicks(ctx context.Context, in CountTicks, out *procedure.Stream[Tick]) error {
	pad := strings.Repeat("x", min(max(in.Padding, 0), 64<<20))
	for n := 1; n <= in.N; n++ {
		if n > 1 {
			if err := sleep(ctx, in.EveryMs); err != nil {
				return err
			}
		}
		if err := out.Send(Tick{N: n, Pad: pad}); err != nil {
			return err
		}
	}
	return nil
}

func foreverTicks(ctx context.Context, in ForeverTicks, out *procedure.Stream[Tick]) error {
	return countTicks(ctx, CountTicks{N: math.MaxInt, EveryMs: in.EveryMs, Padding: in.Padding}, out)
}

func privateTicks(ctx context.Context, _ procedure.None, out *procedure.Stream[Tick]) error {
	return foreverTicks(ctx, ForeverTicks{EveryMs: 50}, out)
}

func failTicks(_ context.Context, _ procedure.None, out *procedure.Stream[Tick]) error {
	return errors.Join(out.Send(Tick{N: 1}), errors.New(secret))
}

func panicTicks(_ context.Context, _ procedure.None, out *procedure.Stream[Tick]) error {
	if err := out.Send(Tick{N: 1}); err != nil {
		return err
	}
	panic(secret)
}
