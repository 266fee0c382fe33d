package volexclient

import (
	"context"
	"encoding/binary"
	"fmt"
	"iter"
	"reflect"

	"github.com/treerpc/treerpc/dialect/volex/internal/codec"
	"github.com/treerpc/treerpc/dialect/volex/internal/wire"
	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// Call runs the query or mutation with that index, and returns its result. A nil input is [procedure.None].
//
// If ctx ends first, the call is canceled on the server and the error is the context's.
// What the server refuses is an [*Error].
func Call[O any](ctx context.Context, c *Client, index uint64, input any) (result O, err error) {
	out, err := typeOf(reflect.TypeFor[O]())
	if err != nil {
		return result, err
	}
	running, err := c.start(ctx, index, input)
	if err != nil {
		return result, err
	}
	defer running.end()
	reply, err := running.next(ctx)
	switch {
	case err != nil:
		return result, err
	case reply.kind != wire.Response:
		return result, mismatch("Method %d is a stream; use Subscribe", index)
	default:
		return decode[O](index, out, reply.body)
	}
}

// Subscribe is [Call] for a subscription or a streaming mutation. Each loop over the sequence makes the call anew,
// an error is its last element, and leaving the loop cancels the call. Volex has no positions, so nothing resumes.
//
// A slow loop slows the server down, and with it the client's other calls. One that takes nothing for
// a second while it holds them up ends with EVENTS_LOST. Give a busy stream a Client of its own.
func Subscribe[O any](ctx context.Context, c *Client, index uint64, input any) iter.Seq2[O, error] {
	return func(yield func(O, error) bool) {
		if err := subscribe(ctx, c, index, input, func(item O) bool { return yield(item, nil) }); err != nil {
			var zero O
			yield(zero, err)
		}
	}
}

func subscribe[O any](ctx context.Context, c *Client, index uint64, input any, yield func(O) bool) error {
	out, err := typeOf(reflect.TypeFor[O]())
	if err != nil {
		return err
	}
	running, err := c.start(ctx, index, input)
	if err != nil {
		return err
	}
	defer running.end()
	for {
		reply, err := running.next(ctx)
		switch {
		case err != nil || reply.kind == wire.StreamEnd:
			return err
		case reply.kind != wire.StreamItem:
			return mismatch("Method %d is no stream; use Call", index)
		}
		item, err := decode[O](index, out, reply.body)
		if err != nil {
			return err
		}
		if !yield(item) {
			return nil
		}
	}
}

func mismatch(format string, index uint64) *Error {
	return &Error{Code: procedure.MethodMismatch, Message: fmt.Sprintf(format, index)}
}

// typeOf returns the model of a type that Volex can carry.
func typeOf(g reflect.Type) (*schema.Type, error) {
	t, err := schema.Of(g)
	if err == nil {
		_, err = codec.For(t)
	}
	if err != nil {
		return nil, fmt.Errorf("volexclient: %w", err)
	}
	return t, nil
}

// start sends a request. The caller ends the call.
func (c *Client) start(ctx context.Context, index uint64, input any) (*call, error) {
	if input == nil {
		input = procedure.None{}
	}
	in, err := typeOf(reflect.TypeOf(input))
	if err != nil {
		return nil, err
	}
	payload := pool.Get()
	defer payload.Release()
	payload.B = binary.AppendUvarint(payload.B, index)
	payload.B, err = codec.Encoder{Unchecked: true}.Append(payload.B, in, reflect.ValueOf(input))
	switch {
	case err != nil:
		return nil, fmt.Errorf("volexclient: input of method %d: %w", index, err)
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	running, err := c.begin()
	if err != nil {
		return nil, err
	}
	if err := running.send(ctx, payload.B); err != nil {
		running.end()
		return nil, err
	}
	return running, nil
}

func decode[O any](index uint64, t *schema.Type, body []byte) (O, error) {
	var result, zero O
	faults := schema.Checker{Trusting: true} // the server may be of another version
	err := codec.Decoder{MaxDepth: schema.MaxOutputDepth}.Decode(body, &faults, t, reflect.ValueOf(&result).Elem())
	if err == nil {
		err = faults.Err()
	}
	if err != nil {
		return zero, fmt.Errorf("volexclient: the result of method %d doesn't fit %s: %w", index, t.Go, err)
	}
	return result, nil
}
