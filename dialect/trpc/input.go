package trpc

import (
	"bytes"
	"reflect"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// setInput gives a request for p its input, as the client sent it.
func (h *handler) setInput(request *engine.Request, p *engine.Procedure, input []byte) *engine.Failure {
	e := h.engine
	var annotations []byte
	if h.wraps {
		var err error
		if input, annotations, err = unwrap(input, e.MaxDepth); err != nil {
			return badInput(engine.Malformed(err))
		}
	}
	if p.Kind == procedure.KindSubscription {
		var failure *engine.Failure
		if input, failure = takeLastEventID(request, input); failure != nil {
			return failure
		}
	}
	if annotations == nil || input == nil {
		request.JSON = input
		return nil
	}
	request.Decode = decodeAnnotated(e, input, annotations)
	return nil
}

// decodeAnnotated leaves the work on annotations until middleware has passed, like all decoding.
func decodeAnnotated(e *engine.Engine, input, annotations []byte) func(*schema.Checker, *schema.Type, reflect.Value) error {
	return func(_ *schema.Checker, t *schema.Type, v reflect.Value) error {
		text, err := restore(input, annotations, e.MaxDepth)
		if err != nil {
			return err
		}
		return schema.Decoder{Validator: e.Validator, MaxDepth: e.MaxDepth, MaxFaults: e.MaxFaults}.Decode(text, t, v)
	}
}

// takeLastEventID returns a subscription's input without the member "lastEventId",
// which it gives to the request unless that has a position already.
func takeLastEventID(request *engine.Request, input []byte) ([]byte, *engine.Failure) {
	var position []byte
	rest := []byte{'{'}
	err := schema.Members(input, 0, func(name, value []byte) {
		if string(name) == "lastEventId" {
			position = value
		} else {
			rest = append(append(append(schema.AppendString(rest, name), ':'), value...), ',')
		}
	})
	if err != nil || position == nil {
		return input, nil // the input needn't be an object, and the decoder reports bad JSON
	}
	id, ok := schema.UnquoteOptional(position)
	if !ok {
		return nil, engine.Fail(procedure.BadRequest, `The input's "lastEventId" must be a string or null`)
	}
	if request.LastEventID == "" {
		request.LastEventID = id
	}
	if len(rest) == 1 { // a client with no input makes an object just to carry the position
		return nil, nil
	}
	return closeList(rest, '}'), nil
}

// setConnectionParams gives a request the credentials in params. The failure never quotes them.
func setConnectionParams(request *engine.Request, params []byte) *engine.Failure {
	if string(trim(params)) == "null" {
		return nil
	}
	var authorization []byte
	allStrings := true
	err := schema.Members(params, 0, func(name, value []byte) {
		if allStrings = allStrings && value[0] == '"'; string(name) == "authorization" {
			authorization = value
		}
	})
	if err != nil || !allStrings {
		return engine.Fail(procedure.ParseError, "connectionParams must be null or a JSON object of strings")
	}
	if text, ok := schema.Unquote(authorization); ok {
		request.SetAuthorization(text)
	}
	return nil
}

func isStringOrNumber(value []byte) bool {
	return len(value) > 0 && (value[0] == '"' || value[0] == '-' || '0' <= value[0] && value[0] <= '9')
}

func trim(text []byte) []byte { return bytes.Trim(text, " \t\r\n") }

// closeList ends an object or array that has a comma after each of its items.
func closeList(dst []byte, bracket byte) []byte {
	return append(bytes.TrimSuffix(dst, []byte(",")), bracket)
}
