package engine

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// A layer is one step of a procedure's chain, or its last, which runs the handler. The next
// that middleware gets is always a layer's run, so the engine sees each step begin and end.
type layer struct {
	engine    *Engine
	procedure *Procedure
	depth     int32 // the outermost layer has 1
	handler   procedure.Handler
}

// compose builds the chain: the router's middleware, the builder's steps, then the engine's own last step.
func (e *Engine) compose(p *Procedure, builderSteps []func(procedure.Handler) procedure.Handler) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	steps := slices.Clone(e.Middleware)
	for _, step := range builderSteps {
		steps = append(steps, step)
	}
	inner := &layer{engine: e, procedure: p, depth: int32(len(steps)) + 1, handler: runHandler}
	for _, step := range slices.Backward(steps) {
		handler := step(inner.run)
		if handler == nil {
			return errors.New("middleware returned a nil Handler")
		}
		inner = &layer{engine: e, procedure: p, depth: inner.depth - 1, handler: handler}
	}
	p.chain = inner.run
	return nil
}

// run makes the layer's panics and errors into an *Error, so that each step sees what the caller will get.
func (l *layer) run(ctx context.Context, public *procedure.Call) (result any, err error) {
	if public == nil && ctx == askLayer {
		return l, nil
	}
	c := callOf(public)
	again := c.Enter(l.depth)
	if again {
		c.startOver()
	}
	if l.engine.Slog != nil {
		c.SetLogContext(ctx)
	}
	defer func() {
		if err != nil {
			result = nil
			err = c.classify(ctx, err)
		}
		c.Leave(l.depth, err != nil)
	}()
	defer core.Recover(&err)
	return l.handler(ctx, public)
}

// startOver prepares for another attempt, once a step has called next again.
func (c *call) startOver() {
	c.rewindFiles()
	c.watchers.startOver(c)
	if c.keyed != nil {
		c.keyed.startOver()
	}
}

// askLayer is the context with which a layer, given no call, returns itself.
var askLayer context.Context = &struct{ context.Context }{context.Background()}

// layerCode is the code behind the method value run, which is the same for every layer.
var layerCode = reflect.ValueOf(new(layer).run).Pointer()

// layerOf lets our own middleware learn where it is being applied, though all that it is given is next.
// It returns nil if next isn't the engine's, as when the application wraps two steps into one.
func layerOf(next procedure.Handler) *layer {
	if reflect.ValueOf(next).Pointer() != layerCode {
		return nil
	}
	found, _ := next(askLayer, nil)
	return found.(*layer)
}

// RefuseStreams is for middleware that can't wrap a procedure that streams, to call as it is applied.
// It panics with the message, which makes a start-up error. Where the procedure can't be known that
// early, the handler that it returns in place of next fails such calls instead.
func RefuseStreams(next procedure.Handler, message string) procedure.Handler {
	if l := layerOf(next); l != nil {
		if l.procedure.Shape != ShapeValue {
			panic(message)
		}
		return next
	}
	return func(ctx context.Context, call *procedure.Call) (any, error) {
		if call.Streams() {
			return nil, errors.New(message)
		}
		return next(ctx, call)
	}
}
