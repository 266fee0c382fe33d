package uni

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
	"github.com/treerpc/treerpc/internal/transport/services"
)

// envelopeDepth is the most levels that lie around an input: {"request":{"value":…}}.
const envelopeDepth = 2

// bind sets the request's input, of type in, from the arguments in a body.
func (h *handler) bind(request *engine.Request, in *schema.Type, body []byte) (err error) {
	named := []byte("{}")
	body = bytes.Trim(body, " \t\r\n")
	switch {
	case len(body) == 0:
	case body[0] == '{':
		named, err = h.byName(body)
	case body[0] == '[':
		named, err = h.byPosition(request, parameters(in), body)
	default:
		err = schema.ParseError(`The body must hold the arguments: {"request":{…}} by name, or an array by position`)
	}
	if err != nil {
		return err
	}
	if services.Wrapped(in) {
		return services.Unwrap(h.engine, request, named)
	}
	request.JSON = named
	return nil
}

// byName returns the body's member "request", or the body itself if it has none.
func (h *handler) byName(body []byte) ([]byte, error) {
	named := body
	err := schema.Members(body, h.engine.MaxDepth, func(name, value []byte) {
		if string(name) == "request" {
			named = value
		}
	})
	if err == nil && named[0] != '{' {
		err = schema.ParseError(`The member "request" must be an object of arguments by name`)
	}
	return named, err
}

// byPosition returns an array of arguments as an object.
func (h *handler) byPosition(request *engine.Request, names []string, body []byte) ([]byte, error) {
	named := []byte("{")
	count := 0
	err := schema.Elements(body, h.engine.MaxDepth, func(value []byte) {
		if count < len(names) {
			named = cursor.AppendName(named, names[count])
			named = append(named, value...)
			named = append(named, ',')
		}
		count++
	})
	if count > len(names) {
		services.Refuse(request, "max", fmt.Sprintf("has too many arguments: %d, where the method takes %d (%s)",
			count, len(names), cmp.Or(strings.Join(names, ", "), "none")))
	}
	return cursor.CloseList(named, '}'), err
}

func parameters(in *schema.Type) []string {
	if services.Wrapped(in) {
		return []string{services.Value}
	}
	var names []string
	for _, f := range in.Base().Fields {
		names = append(names, f.Name)
	}
	return names
}
