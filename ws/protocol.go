package ws

import (
	"bytes"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/session"
	"github.com/treerpc/treerpc/procedure"
)

// A message holds the members of a client's message, as JSON. An absent one is nil.
type message struct {
	kind, id, path, input, authorization, lastEventID []byte
}

func parse(data []byte, maxDepth int) (m message, err error) {
	if data, err = schema.CleanText(data); err != nil {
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
		case "lastEventId":
			m.lastEventID = value
		}
	})
	return m, err
}

type protocol struct{ *session.Session }

var (
	pong = []byte(`{"type":"pong"}`)
	noID = []byte(`""`)
)

// Draining sends nothing: the close code tells clients to reconnect.
func (protocol) Draining() {}

func (p protocol) Handle(data []byte) {
	m, err := parse(data, p.Engine.MaxDepth)
	if err != nil {
		p.Reply(errorMessage(noID, engine.Malformed(err)))
		return
	}
	kind, _ := schema.Unquote(m.kind)
	id, hasID := schema.Unquote(m.id)
	switch {
	case kind == "ping":
		p.Reply(pong)
	case kind == "unsubscribe" && hasID:
		p.Cancel(id)
	case kind == "subscribe" && !hasID:
		p.Reply(errorMessage(noID, engine.Fail(procedure.ParseError, `A subscribe message needs an "id" that is a string`)))
	case kind == "subscribe":
		if failure := p.subscribe(id, &m); failure != nil {
			p.Reply(errorMessage(m.id, failure))
		}
	}
}

func (p protocol) subscribe(id string, m *message) *engine.Failure {
	// Any other error for an id in use would tell the client that its running subscription has ended.
	if failure := p.CheckID(id); failure != nil {
		return failure
	}
	target, request, failure := p.prepare(m)
	if failure != nil {
		return failure
	}
	sub := &subscription{id: bytes.Clone(m.id), resumable: m.lastEventID != nil}
	return p.Go(id, true, func(call *session.Call) {
		sub.call = call
		_, failure := p.Engine.Subscribe(call.Context, target, request, sub)
		sub.finish(failure)
	})
}

func (p protocol) prepare(m *message) (*engine.Procedure, *engine.Request, *engine.Failure) {
	target, failure := native.Lookup(p.Engine, m.path)
	if failure != nil {
		return nil, nil, failure
	}
	if target.Kind != procedure.KindSubscription {
		return nil, nil, engine.Fail(procedure.MethodMismatch, "%s is a %s; call it over HTTP", target.Path, target.Kind)
	}

	request := p.Request
	request.JSON = bytes.Clone(m.input)
	if request.LastEventID, failure = optionalString("lastEventId", m.lastEventID); failure != nil {
		return nil, nil, failure
	}
	authorization, failure := optionalString("authorization", m.authorization)
	if authorization != "" {
		request.SetAuthorization(authorization)
	}
	return target, &request, failure
}

func optionalString(name string, value []byte) (string, *engine.Failure) {
	text, ok := schema.UnquoteOptional(value)
	if !ok {
		return "", engine.Fail(procedure.ParseError, "%q must be a string or null", name)
	}
	return text, nil
}
