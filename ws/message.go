package ws

import (
	"bytes"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/session"
	"github.com/treerpc/treerpc/procedure"
)

// A message holds the members of a client's message, as JSON. An absent one is nil.
type message struct {
	kind          []byte
	id            []byte
	path          []byte
	input         []byte
	authorization []byte
	headers       []byte
	lastEventID   []byte
	patches       []byte
}

func parse(data []byte, maxDepth int) (message, error) {
	var m message
	data, err := schema.CleanText(data)
	if err != nil {
		return m, err
	}
	err = schema.Members(data, maxDepth, func(name, value []byte) {
		switch string(name) {
		case "type":
			m.kind = value
		case "id":
			m.id = value
		case "path":
			m.path = value
		case "input":
			m.input = value
		case "authorization":
			m.authorization = value
		case "headers":
			m.headers = value
		case "lastEventId":
			m.lastEventID = value
		case "patches":
			m.patches = value
		}
	})
	return m, err
}

// fill copies a subscribe into its request. It returns the size of the headers that the request now holds.
func (m *message) fill(e *engine.Engine, request *engine.Request) (kept int, failure *engine.Failure) {
	request.JSON = bytes.Clone(m.input)
	request.Patches = string(m.patches) == "true"
	request.LastEventID, failure = optionalString("lastEventId", m.lastEventID)
	if failure != nil {
		return 0, failure
	}

	headers := session.OwnHeaders{Engine: e, Request: request}
	if failure := m.setHeaders(&headers); failure != nil {
		return 0, failure
	}
	authorization, failure := optionalString("authorization", m.authorization)
	if authorization != "" {
		failure = headers.Set("Authorization", authorization)
	}
	return headers.Kept(), failure
}

func (m *message) setHeaders(headers *session.OwnHeaders) *engine.Failure {
	if m.headers == nil || string(m.headers) == "null" {
		return nil
	}
	var failure *engine.Failure
	allStrings := true
	err := schema.Members(m.headers, headers.Engine.MaxDepth, func(name, value []byte) {
		text, ok := schema.Unquote(value)
		allStrings = allStrings && ok
		if allStrings && failure == nil {
			failure = headers.Set(string(name), text)
		}
	})
	if err != nil || !allStrings {
		return engine.Fail(procedure.ParseError, `"headers" must be an object of strings, such as {"X-Tenant":"acme"}`)
	}
	return failure
}

func optionalString(name string, value []byte) (string, *engine.Failure) {
	text, ok := schema.UnquoteOptional(value)
	if !ok {
		return "", engine.Fail(procedure.ParseError, "%q must be a string or null", name)
	}
	return text, nil
}
