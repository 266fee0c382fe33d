package router

import (
	"context"
	"iter"
	"maps"
	"net/http"
	"slices"

	"github.com/treerpc/treerpc/internal/engine"
)

// Subscribe is [Call] for a subscription or a streaming mutation. Each loop over the sequence calls it anew, and
// an error is its last element. Leaving the loop ends the handler's context, and waits for the handler to return.
func Subscribe[O any](ctx context.Context, r *Router, path string, input any, opts ...CallOption) iter.Seq2[O, error] {
	return func(yield func(O, error) bool) {
		var none O
		c, err := prepare(ctx, r, path, true, input, opts)
		if err != nil {
			yield(none, err)
			return
		}
		stream := c.subscribe(ctx)
		defer stream.close()

		for m := range stream.messages {
			if m.position != "" && c.onPosition != nil {
				c.onPosition(m.position)
			}
			if m.data == nil {
				continue
			}
			value, err := decode[O](path, m.data)
			if !yield(value, err) || err != nil {
				return
			}
		}
		if stream.failure != nil {
			yield(none, stream.failure.Err())
		}
	}
}

// A localStream is the engine.Sink of [Subscribe].
type localStream struct {
	reply    http.Header
	cancel   context.CancelFunc
	messages chan message    // closed once the handler has returned
	failure  *engine.Failure // may be read after that
}

// A message is an event, or a position alone.
type message struct {
	data     []byte
	position string
}

// subscribe starts the call. It has a goroutine of its own, or it would recover the panics of the loop's body.
func (c *caller) subscribe(ctx context.Context) *localStream {
	ctx, cancel := context.WithCancel(ctx)
	s := &localStream{
		reply:    c.reply,
		cancel:   cancel,
		messages: make(chan message),
		failure:  c.procedure.Exited(), // stands if the handler ends the goroutine
	}
	go func() {
		defer close(s.messages)
		meta, failure := c.engine.Subscribe(ctx, c.procedure, &c.Request, s)
		maps.Copy(s.reply, meta.Header)
		s.failure = failure
	}()
	return s
}

// close ends the call, and waits for its handler to return.
func (s *localStream) close() {
	s.cancel()
	for range s.messages { //nolint:revive // the rest is dropped
	}
}

func (s *localStream) Start(_ context.Context, meta engine.Meta) error {
	maps.Copy(s.reply, meta.Header)
	return nil
}

func (s *localStream) Event(ctx context.Context, data []byte, position string) error {
	return s.send(ctx, message{data: slices.Clone(data), position: position})
}

func (s *localStream) Position(ctx context.Context, position string) error {
	return s.send(ctx, message{position: position})
}

func (s *localStream) send(ctx context.Context, m message) error {
	select {
	case s.messages <- m:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
