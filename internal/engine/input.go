package engine

import (
	"errors"
	"reflect"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// Input implements core.Host.
func (c *call) Input() (any, error) {
	c.decodeOnce.Do(func() {
		c.input, c.inputErr = c.decode()
		c.request.JSON = nil
		c.request.Decode = nil
		c.request.Upload = nil
	})
	return c.input, c.inputErr
}

var errCallOver = errors.New("a step went on after the call had ended")

// dropInput lets the transport reuse the input's bytes, whatever goroutines middleware has left behind.
func (c *call) dropInput() {
	c.decodeOnce.Do(func() { c.inputErr = errCallOver })
}

func (c *call) decode() (input any, err error) {
	defer core.Recover(&err)
	e := c.engine
	t := c.procedure.In
	if c.request.Upload != nil {
		if err := c.receive(); err != nil {
			return nil, err
		}
	}
	v := reflect.New(t.Go).Elem()
	if c.request.Decode != nil {
		checker := schema.Checker{Validator: e.Validator, MaxFaults: e.MaxFaults}
		if err = c.request.Decode(&checker, t, v); err == nil {
			err = checker.Err()
		}
	} else if t.Kind != schema.None || len(c.request.JSON) > 0 {
		decoder := schema.Decoder{Mode: c.request.Mode, Validator: e.Validator, MaxDepth: e.MaxDepth, MaxFaults: e.MaxFaults}
		err = decoder.Decode(c.request.JSON, t, v)
	}
	if err != nil {
		return nil, inputError(err)
	}
	return v.Interface(), nil
}

// inputError turns an error of package schema's into one for the caller.
func inputError(err error) error {
	if malformed, ok := errors.AsType[schema.ParseError](err); ok {
		return &procedure.Error{Code: procedure.ParseError, Message: string(malformed)}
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
