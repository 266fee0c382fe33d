// Package procedure turns typed Go functions into procedures.
//
// A [Builder] holds the steps that run before a handler. [Query], [Mutation], [StreamingMutation]
// and [Subscription] join a builder to a handler, and a [Tree] gives the results their paths.
//
// A handler's input and output types are its whole contract. Struct tags refine it:
// json names a field, validate holds go-playground/validator rules, and default
// fills in a missing field. A field is required unless it is a pointer or an
// [Optional], or has omitempty, omitzero or a default.
//
// Two methods let a type T say more about itself:
//
//	func (T) Values() []T  // T is an enum of these values
//	func (T) WireType() W  // T marshals itself, and looks like W in JSON; never called
package procedure

import (
	"context"
	"errors"
	"reflect"
	"runtime"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/core"
)

// Kind says how a procedure is called.
type Kind string

// The three kinds of procedure.
const (
	KindQuery        Kind = "query"
	KindMutation     Kind = "mutation"
	KindSubscription Kind = "subscription"
)

// A Tree names procedures and further trees. A name is made of letters, digits, '_', '-' and '$'.
type Tree map[string]Node

// A Node is a [Tree] or a [*Procedure].
type Node interface{ node() }

func (Tree) node() {}

// A Procedure is a handler with its steps and options. It is immutable, and may stand in several trees.
//
//nolint:unused // package opaque reaches the state, through a promoted method
type Procedure struct{ procedureState }

type procedureState = opaque.Handle[core.Procedure[Handler]] //nolint:unused // see above

func (*Procedure) node() {}

// Query returns a procedure that reads. Clients may cache and retry it, and call it by GET.
// If its result is a [File], it is a download.
func Query[C context.Context, I, O any](b Builder[C], handler func(C, I) (O, error), opts ...Option) *Procedure {
	return unary(KindQuery, b, handler, opts)
}

// Mutation returns a procedure that changes something. GET never runs it.
// If its input has fields of the type [File], it takes an upload.
func Mutation[C context.Context, I, O any](b Builder[C], handler func(C, I) (O, error), opts ...Option) *Procedure {
	return unary(KindMutation, b, handler, opts)
}

// Subscription returns a procedure that sends values until its handler returns.
// The handler's context ends when the subscriber leaves, its identity expires, a step's deadline
// passes or the router shuts down. That reason then outranks whatever the handler returns.
func Subscription[C context.Context, I, O any](
	b Builder[C], handler func(C, I, *Stream[O]) error, opts ...Option,
) *Procedure {
	return streaming(KindSubscription, b, handler, opts)
}

// StreamingMutation returns a mutation that sends its answer piece by piece, as a language model does.
// Unlike a subscription, no client starts it again by itself, and a shutdown lets it finish.
// The handler's context ends when the caller leaves.
//
// Until the first value, an error is an ordinary reply and response headers can be set.
func StreamingMutation[C context.Context, I, O any](
	b Builder[C], handler func(C, I, *Stream[O]) error, opts ...Option,
) *Procedure {
	return streaming(KindMutation, b, handler, opts)
}

func unary[C context.Context, I, O any](
	kind Kind, b Builder[C], handler func(C, I) (O, error), opts []Option,
) *Procedure {
	run := func(ctx C, in any, _ *Call) (any, error) {
		input, _ := in.(I) // a nil any is I's zero value
		return handler(ctx, input)
	}
	spec := &core.Procedure[Handler]{
		Kind: string(kind),
		In:   reflect.TypeFor[I](),
		Out:  reflect.TypeFor[O](),
		Func: handler,
	}
	_, spec.File, spec.Line, _ = runtime.Caller(2)
	return b.build(spec, run, opts)
}

func streaming[C context.Context, I, O any](
	kind Kind, b Builder[C], handler func(C, I, *Stream[O]) error, opts []Option,
) *Procedure {
	run := func(ctx C, in any, call *Call) (any, error) {
		input, _ := in.(I) // a nil any is I's zero value
		return nil, handler(ctx, input, opaque.New[Stream[O]](opaque.Open(call).Stream))
	}
	spec := &core.Procedure[Handler]{
		Kind:    string(kind),
		Streams: true,
		In:      reflect.TypeFor[I](),
		Out:     reflect.TypeFor[O](),
		Func:    handler,
	}
	_, spec.File, spec.Line, _ = runtime.Caller(2)
	return b.build(spec, run, opts)
}

// build completes p with the builder's steps and the options. run calls p.Func with the decoded input.
func (b Builder[C]) build(p *core.Procedure[Handler], run func(C, any, *Call) (any, error), opts []Option) *Procedure {
	p.Steps = b.steps
	option.Apply(&p.Options, opts)
	p.Mistakes = append(p.Mistakes, b.mistakes...)
	if b.view == nil {
		p.Mistakes = append(p.Mistakes, errors.New("the builder is a zero value; start from procedure.New()"))
	}
	if reflect.ValueOf(p.Func).IsNil() {
		p.Mistakes = append(p.Mistakes, errors.New("the handler is nil"))
	}
	p.Handler = func(ctx context.Context, call *Call) (any, error) {
		typed, err := b.view(ctx)
		if err != nil {
			return nil, err
		}
		input, err := call.Input()
		if err != nil {
			return nil, err
		}
		return run(typed, input, call)
	}
	return opaque.New[Procedure](p)
}
