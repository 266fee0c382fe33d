package ws

import (
	"bytes"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/native"
	"github.com/treerpc/treerpc/internal/transport/session"
	"github.com/treerpc/treerpc/procedure"
)

// protocol is the native protocol's session.Protocol.
type protocol struct{ *session.Session }

func newProtocol(s *session.Session) session.Protocol { return protocol{Session: s} }

var (
	pong = []byte(`{"type":"pong"}`)
	noID = []byte(`""`)

	errNoID = engine.Fail(procedure.ParseError, `A subscribe message needs an "id" that is a string`)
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
	switch kind {
	case "ping":
		p.Pong(pong)
	case "unsubscribe":
		if id, ok := schema.Unquote(m.id); ok {
			p.Cancel(id)
		}
	case "subscribe":
		p.handleSubscribe(&m)
	}
}

func (p protocol) handleSubscribe(m *message) {
	id, ok := schema.Unquote(m.id)
	if !ok {
		p.Reply(errorMessage(noID, errNoID))
		return
	}
	// The id is measured as it was written, since that is how each message repeats it.
	if failure := session.CheckIDSize(len(m.id) - len(noID)); failure != nil {
		p.Reply(errorMessage(noID, failure))
		return
	}
	if failure := p.subscribe(id, m); failure != nil {
		p.Reply(errorMessage(m.id, failure))
	}
}

func (p protocol) subscribe(id string, m *message) *engine.Failure {
	// Any other error for an id in use would tell the client that its running subscription has ended.
	if failure := p.CheckID(id); failure != nil {
		return failure
	}
	target, failure := native.Find(p.Context(), p.Engine, &p.Request, m.path)
	if failure != nil {
		return failure
	}
	if target.Kind != procedure.KindSubscription {
		return engine.Fail(procedure.MethodMismatch, "%s is a %s; call it over HTTP", target.Path, target.Kind)
	}
	request := p.Request
	kept, failure := m.fill(p.Engine, &request)
	if failure != nil {
		return failure
	}

	sub := &subscription{id: bytes.Clone(m.id), resumable: m.lastEventID != nil}
	return p.Start(session.Task{
		ID:      id,
		Stream:  true,
		Request: &request,
		Kept:    kept,
		Run: func(call *session.Call) {
			sub.call = call
			_, failure := p.Engine.Subscribe(call.Context, target, &request, sub)
			sub.finish(failure)
		},
		Exited: func(*session.Call) { sub.finish(target.Exited()) },
	})
}
