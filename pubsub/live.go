package pubsub

import (
	"context"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// Live makes a subscription's handler of a query's handler and the keys that its result depends on. It sends
// the result, runs the query again after events on those keys, and sends each result that differs from the last.
// A client that takes patches gets one where that is much smaller.
//
// Events that come during a run, or while the subscriber is behind, cause one more run in all. So do lost
// events. Publish after the change is committed, so that the run sees it. The query's error ends the subscription.
//
// Each subscriber runs the query for itself. Where many see the same result, use [SharedLive].
func Live[C context.Context, I, O any](
	query func(C, I) (O, error),
	keys func(C, I) []Key,
) func(C, I, *procedure.Stream[O]) error {
	if query == nil || keys == nil {
		panic("pubsub.Live needs a query and a function that lists its keys")
	}
	return func(ctx C, in I, out *procedure.Stream[O]) error {
		dependencies, err := dependOn(ctx, keys(ctx, in))
		if err != nil {
			return err
		}
		defer dependencies.close()
		v := viewer{stream: opaque.Open(out)}
		defer v.forget()

		for {
			if err := v.stream.AwaitRoom(); err != nil {
				return err
			}
			age, err := dependencies.attach(ctx)
			if err != nil {
				return err
			}
			result, err := query(ctx, in)
			if err != nil {
				return err
			}
			if err := v.show(result); err != nil {
				return err
			}
			if err := dependencies.awaitChange(ctx, age); err != nil {
				return err
			}
		}
	}
}

// A viewer is a subscriber of [Live], with what it was last sent.
type viewer struct {
	stream *core.Stream
	sent   digest
	base   *base // the JSON that was sent, if it is kept for a patch
}

// show sends a result, or a patch that leads to it, unless the subscriber has it already.
func (v *viewer) show(result any) error {
	event := &core.Event{Value: result}
	data, release, err := v.stream.Encode(event)
	if err != nil {
		return err
	}
	defer release()
	sum := digestOf(data)
	if sum == v.sent {
		return nil
	}
	v.sent = sum

	var patch []byte
	if v.base != nil {
		patch = v.base.patchTo(sum, data)
	}
	v.forget()
	if v.stream.TakesPatches() {
		v.base = bases.keep(sum, data)
	}
	if patch != nil {
		return v.stream.Patch(patch)
	}
	return v.stream.Forward(event, "")
}

func (v *viewer) forget() {
	if v.base != nil {
		bases.release(v.base)
		v.base = nil
	}
}
