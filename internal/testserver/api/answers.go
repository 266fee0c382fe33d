package api

import (
	"context"

	"github.com/treerpc/treerpc/procedure"
)

// Ask asks for an answer of N ticks.
type Ask struct {
	N       int `json:"n" validate:"min=0"`
	EveryMs int `json:"everyMs,omitempty"`
	// SilenceMs is how long to wait before the first tick.
	SilenceMs int `json:"silenceMs,omitempty"`
	// Fail is a code to fail with after the last tick.
	Fail string `json:"fail,omitempty"`
	// Key names a counter, to which each run adds 1 as it begins.
	Key string `json:"key,omitempty"`
}

// ask streams an answer, piece by piece.
func (s *server) ask(ctx context.Context, in Ask, out *procedure.Stream[Tick]) error {
	if in.Key != "" {
		s.counters.change(AddToCounter{Key: in.Key, By: 1})
	}
	if err := sleep(ctx, in.SilenceMs); err != nil {
		return err
	}
	if err := countTicks(ctx, CountTicks{N: in.N, EveryMs: in.EveryMs}, out); err != nil {
		return err
	}
	if in.Fail != "" {
		return procedure.Errorf(procedure.Code(in.Fail), "As asked")
	}
	return nil
}
