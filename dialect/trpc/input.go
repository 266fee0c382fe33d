package trpc

import (
	"bytes"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
	"github.com/treerpc/treerpc/procedure"
)

// setInput gives a request for p its input, as the client sent it.
func (h *handler) setInput(request *engine.Request, p *engine.Procedure, input []byte) *engine.Failure {
	maxDepth := h.engine.MaxDepth
	var annotations []byte
	if h.wraps {
		var err error
		input, annotations, err = unwrap(input, maxDepth)
		if err != nil {
			return badInput(engine.Malformed(err))
		}
	}
	if p.Kind == procedure.KindSubscription {
		var failure *engine.Failure
		input, failure = takeLastEventID(request, input)
		if failure != nil {
			return failure
		}
	}
	request.JSON = input
	if annotations != nil { // the work on them waits until middleware has passed, like all decoding
		request.Rewrite = func(text []byte, budget *schema.Checker) ([]byte, error) {
			return restore(text, annotations, maxDepth, budget)
		}
	}
	return nil
}

// takeLastEventID returns a subscription's input without the member "lastEventId",
// which it gives to the request unless that has a position already.
func takeLastEventID(request *engine.Request, input []byte) ([]byte, *engine.Failure) {
	var position []byte
	rest := []byte{'{'}
	err := schema.Members(input, 0, func(name, value []byte) {
		if string(name) == "lastEventId" {
			position = value
			return
		}
		rest = cursor.AppendName(rest, name)
		rest = append(rest, value...)
		rest = append(rest, ',')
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
	return cursor.CloseList(rest, '}'), nil
}

func isStringOrNumber(value []byte) bool {
	return len(value) > 0 && (value[0] == '"' || value[0] == '-' || '0' <= value[0] && value[0] <= '9')
}

func trim(text []byte) []byte { return bytes.Trim(text, " \t\r\n") }
