package engine

import (
	"cmp"
	"errors"
	"reflect"
	"sync"

	"github.com/treerpc/treerpc/internal/base/goroutine"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// Input implements core.Host.
func (c *call) Input() (any, error) {
	c.decodeOnce.Do(func() {
		if c.procedure.Kind == procedure.KindSubscription {
			c.decodeAside()
		} else {
			c.input, c.inputErr = c.decode()
		}
		c.request.JSON = nil
		c.request.Decode = nil
		c.request.Rewrite = nil
		c.request.Upload = nil
	})
	return c.input, c.inputErr
}

// decodeAside decodes on a passing goroutine. That is the deepest thing that most subscriptions
// ever do, and their own goroutine would keep a stack of twice the size for as long as it is idle.
func (c *call) decodeAside() {
	c.inputErr = errGoexit // it stands if an unmarshaler ends the goroutine
	var decoding sync.WaitGroup
	decoding.Go(func() {
		goroutine.GrowStack()
		c.input, c.inputErr = c.decode()
	})
	decoding.Wait()
}

var errCallOver = errors.New("a step went on after the call had ended")

// dropInput lets the transport reuse the input's bytes, whatever goroutines middleware has left behind.
func (c *call) dropInput() {
	c.decodeOnce.Do(func() { c.inputErr = errCallOver })
}

// decode receives any upload, decodes and checks the input, and counts it against the connection's budget.
func (c *call) decode() (input any, err error) {
	defer core.Recover(&err)
	if c.request.Upload != nil {
		if err := c.receive(); err != nil {
			return nil, err
		}
	}

	v := c.procedure.In.New()
	var size int64
	if c.request.Decode != nil {
		size, err = c.decodeOther(v)
	} else {
		size, err = c.decodeJSON(v)
	}
	if err != nil {
		return nil, inputError(err)
	}
	if budget := c.request.Budget; budget != nil {
		if err := budget.KeepInput(size); err != nil {
			return nil, err
		}
	}
	return v.Interface(), nil
}

// decodeOther sets v with the transport's own decoder, and returns its size.
func (c *call) decodeOther(v reflect.Value) (int64, error) {
	e := c.engine
	checker := schema.Checker{Validator: e.Validator, MaxFaults: e.MaxFaults, MaxSize: e.DecodedLimit()}
	if err := c.request.Decode(&checker, c.procedure.In, v); err != nil {
		return 0, err
	}
	return checker.Spent(), checker.Err()
}

// decodeJSON sets v from the request's JSON and files, and returns its size.
func (c *call) decodeJSON(v reflect.Value) (int64, error) {
	e := c.engine
	text := c.request.JSON
	if len(text) == 0 && c.procedure.In.Kind == schema.None {
		return 0, nil
	}
	if len(text) > 0 && c.request.Rewrite != nil {
		budget := schema.Checker{MaxFaults: e.MaxFaults, MaxSize: e.DecodedLimit()}
		rewritten, err := c.request.Rewrite(text, &budget)
		if err := cmp.Or(err, budget.Err()); err != nil {
			return 0, err
		}
		text = rewritten
	}
	files, err := c.upload.byField()
	if err != nil {
		return 0, c.uploadError(err)
	}
	decoder := schema.Decoder{
		Mode:      c.request.Mode,
		Validator: e.Validator,
		MaxDepth:  e.MaxDepth,
		MaxFaults: e.MaxFaults,
		MaxSize:   e.DecodedLimit(),
		Files:     files,
	}
	return decoder.DecodeSized(text, c.procedure.In, v)
}

// inputError turns an error of package schema's into one for the caller.
func inputError(err error) error {
	if malformed, ok := errors.AsType[schema.ParseError](err); ok {
		return &procedure.Error{Code: procedure.ParseError, Message: string(malformed)}
	}
	if tooLarge, ok := errors.AsType[schema.TooLarge](err); ok {
		return &procedure.Error{Code: procedure.PayloadTooLarge, Message: tooLarge.Error()}
	}
	found, ok := errors.AsType[schema.Faults](err)
	if !ok {
		return err
	}
	faults := make([]procedure.Fault, len(found))
	for i, f := range found {
		faults[i] = procedure.Fault(f)
	}
	return procedure.Invalid(faults...)
}
