package trpc

import (
	"cmp"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// methodStop is the one method that isn't a kind of procedure.
const methodStop = "subscription.stop"

// A message is one request on a WebSocket. Its slices lie in the frame.
type message struct {
	id          []byte // a JSON string or number
	jsonrpc     bool
	method      string
	path        string
	input       []byte
	lastEventID string
}

// key returns the session's id for the request. It tells 1 from "1".
func (m *message) key() string {
	if text, ok := schema.Unquote(m.id); ok {
		return `"` + text
	}
	return string(m.id)
}

// parseFrame calls visit for a request, or for each of an array of them. If one is malformed, it visits none.
// It reads an array twice rather than hold its requests, which would take several times the frame's size.
func parseFrame(frame []byte, maxDepth int, visit func(*message)) error {
	frame = trim(frame)
	if len(frame) == 0 || frame[0] != '[' {
		m, err := parseMessage(frame, maxDepth)
		if err == nil {
			visit(&m)
		}
		return err
	}

	var malformed error
	syntax := schema.Elements(frame, maxDepth, func(text []byte) {
		if malformed == nil {
			_, malformed = parseMessage(text, maxDepth)
		}
	})
	if err := cmp.Or(syntax, malformed); err != nil {
		return err
	}
	return schema.Elements(frame, maxDepth, func(text []byte) {
		m, _ := parseMessage(text, maxDepth)
		visit(&m)
	})
}

func parseMessage(text []byte, maxDepth int) (m message, err error) {
	var version, params []byte
	err = schema.Members(text, maxDepth, func(name, value []byte) {
		switch string(name) {
		case "id":
			m.id = value
		case "jsonrpc":
			version = value
		case "method":
			m.method, _ = schema.Unquote(value)
		case "params":
			params = value
		}
	})
	number, _ := schema.Unquote(version)
	m.jsonrpc = version != nil
	switch {
	case err != nil:
		return m, err
	case !isStringOrNumber(m.id):
		return m, schema.ParseError(`A request needs an "id" that is a number or a string`)
	case m.jsonrpc && number != "2.0":
		return m, schema.ParseError(`"jsonrpc" must be "2.0" or absent`)
	}
	if m.method == methodStop {
		return m, nil
	}
	switch procedure.Kind(m.method) {
	case procedure.KindQuery, procedure.KindMutation, procedure.KindSubscription:
		err = m.parseParams(params)
		return m, err
	default:
		return m, schema.ParseError(`"method" must be "query", "mutation", "subscription" or "subscription.stop"`)
	}
}

func (m *message) parseParams(params []byte) error {
	var path, position []byte
	_ = schema.Members(params, 0, func(name, value []byte) { // what is no object has no path
		switch string(name) {
		case "path":
			path = value
		case "input":
			m.input = value
		case "lastEventId":
			position = value
		}
	})
	var ok bool
	m.path, ok = schema.Unquote(path)
	if !ok {
		return schema.ParseError(`A request needs "params" with a "path" that is a string`)
	}
	m.lastEventID, ok = schema.UnquoteOptional(position)
	if !ok {
		return schema.ParseError(`"lastEventId" must be a string or null`)
	}
	return nil
}

// parseGreeting returns the data of the frame that carries connectionParams.
func parseGreeting(frame []byte) (data []byte, err error) {
	var method string
	err = schema.Members(frame, 0, func(name, value []byte) {
		switch string(name) {
		case "method":
			method, _ = schema.Unquote(value)
		case "data":
			data = value
		}
	})
	if err != nil || method != "connectionParams" {
		return nil, schema.ParseError(`The URL has connectionParams=1, ` +
			`so the first message must be {"method":"connectionParams","data":…}`)
	}
	return data, nil
}
