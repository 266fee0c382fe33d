package procedure

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// A Handler runs the rest of a call and returns its result. Where [Call.Streams]
// is true, it returns when the stream or download ends, and the result is nil.
//
// The error that middleware gets from the next handler is nil or an [*Error]
// with its final code. Panics and other errors are its Cause.
type Handler func(ctx context.Context, call *Call) (any, error)

// Middleware wraps a handler. It is applied once for each procedure, when the router
// is made; a panic at that time is reported as a wiring mistake. The context that
// it passes on must derive from the one it was given.
//
// It may call next again, as to retry a transaction. That attempt starts without the response
// headers and [Call.AfterSuccess] functions of the one before, and with uploaded files rewound.
type Middleware func(next Handler) Handler

// A Builder holds the steps that run before a handler, in the order added.
// C is the type of context that its handlers take.
//
// A Builder is immutable: its methods return a new one.
type Builder[C context.Context] struct {
	steps    []func(Handler) Handler
	view     func(context.Context) (C, error) // finds the C in a context that has passed the steps
	mistakes []error                          // reported when the router is made
}

// New returns a builder without steps.
func New() Builder[context.Context] {
	return Builder[context.Context]{view: func(ctx context.Context) (context.Context, error) { return ctx, nil }}
}

// Use adds middleware. The first is outermost.
func (b Builder[C]) Use(middleware ...Middleware) Builder[C] {
	b.steps = slices.Clip(b.steps)
	for _, m := range middleware {
		if m == nil {
			return b.mistake("Use was given nil middleware")
		}
		b.steps = append(b.steps, m)
	}
	return b
}

// Guard adds a check. An error from it ends the call.
func (b Builder[C]) Guard(check func(C) error) Builder[C] {
	if check == nil {
		return b.mistake("Guard was given a nil function")
	}
	return b.step(func(_ context.Context, typed C) (context.Context, error) { return typed, check(typed) })
}

// Plain keeps the steps, for handlers and further steps that take a context.Context.
// They can still find earlier state with [StateOf].
func (b Builder[C]) Plain() Builder[context.Context] {
	return Builder[context.Context]{steps: b.steps, view: New().view, mistakes: b.mistakes}
}

// Extend adds a step that finds some state, such as the signed-in user. An error
// from it ends the call. Handlers of the new builder take a [Context] that holds
// the state, so they can't be mounted without this step.
func Extend[C context.Context, S any](b Builder[C], find func(C) (S, error)) Builder[Context[S]] {
	if find == nil {
		b = b.mistake("Extend was given a nil function")
	}
	b = b.step(func(ctx context.Context, typed C) (context.Context, error) {
		state, err := find(typed)
		return Context[S]{Context: ctx, State: state}, err
	})
	view := func(ctx context.Context) (Context[S], error) {
		state, ok := StateOf[S](ctx)
		if !ok {
			const lost = "the %s was lost: middleware passed on a context that doesn't derive from its own"
			return Context[S]{}, fmt.Errorf(lost, reflect.TypeFor[S]())
		}
		return Context[S]{Context: ctx, State: state}, nil
	}
	return Builder[Context[S]]{steps: b.steps, view: view, mistakes: b.mistakes}
}

// step adds middleware that runs before the rest of the call, and picks its context.
func (b Builder[C]) step(before func(context.Context, C) (context.Context, error)) Builder[C] {
	if b.view == nil {
		return b.mistake("the builder is a zero value; start from procedure.New()")
	}
	return b.Use(func(next Handler) Handler {
		return func(ctx context.Context, call *Call) (any, error) {
			typed, err := b.view(ctx)
			if err == nil {
				ctx, err = before(ctx, typed)
			}
			if err != nil {
				return nil, err
			}
			return next(ctx, call)
		}
	})
}

func (b Builder[C]) mistake(text string) Builder[C] {
	b.mistakes = append(slices.Clip(b.mistakes), errors.New(text))
	return b
}

// Context is a context with the state that an [Extend] step found.
type Context[S any] struct {
	context.Context
	State S
}

type stateKey[S any] struct{}

// Value implements context.Context.
func (c Context[S]) Value(key any) any {
	if _, ok := key.(stateKey[S]); ok {
		return c
	}
	return c.Context.Value(key)
}

// StateOf returns the state of the latest [Extend] step that found an S. It reports false if none did.
func StateOf[S any](ctx context.Context) (S, bool) {
	c, ok := ctx.(Context[S])
	if !ok {
		c, ok = ctx.Value(stateKey[S]{}).(Context[S])
	}
	return c.State, ok
}
