package trpc

import (
	"bytes"
	"net/http"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/session"
	"github.com/treerpc/treerpc/procedure"
)

var (
	pongFrame      = []byte("PONG")
	reconnectFrame = []byte(`{"id":null,"method":"reconnect"}`)
)

func (h *handler) serveSocket(w http.ResponseWriter, r *http.Request, request engine.Request) {
	session.Upgrade(h.engine, w, r, request, session.Text, func(s *session.Session) session.Protocol {
		return &socket{handler: h, session: s, request: s.Request, awaitsParams: flagged(r, "connectionParams")}
	})
}

// A socket is the session.Protocol of one WebSocket.
type socket struct {
	*handler
	session      *session.Session
	request      engine.Request // the session's, with the credentials from connectionParams
	awaitsParams bool
	refused      bool // its connectionParams were; frames sent right behind them must not run
}

func (s *socket) Draining() { s.session.Reply(reconnectFrame) }

func (s *socket) Handle(frame []byte) {
	switch {
	case s.refused || string(frame) == "PONG":
	case string(frame) == "PING":
		s.session.Reply(pongFrame)
	case s.awaitsParams:
		s.awaitsParams = false
		if failure := s.greet(frame); failure != nil {
			s.refused = true
			s.refuse(failure)
			s.session.Close(session.Violation)
		}
	default:
		if err := s.dispatch(frame); err != nil {
			s.refuse(engine.Malformed(err))
		}
	}
}

// refuse answers a frame that has no id to go by.
func (s *socket) refuse(failure *engine.Failure) {
	nobody := socketCall{transformer: s.transformer, head: []byte(`{"id":null`)}
	s.session.Reply(nobody.errorFrame(failure))
}

func (s *socket) greet(frame []byte) *engine.Failure {
	frame, err := schema.CleanText(frame)
	if err == nil {
		frame, err = parseGreeting(frame)
	}
	if err != nil {
		return engine.Malformed(err)
	}
	return setConnectionParams(&s.request, frame)
}

// dispatch acts on the requests of a frame, in order.
func (s *socket) dispatch(frame []byte) error {
	frame, err := schema.CleanText(frame)
	if err != nil {
		return err
	}
	messages, err := parseFrame(frame, s.engine.MaxDepth)
	for i := range messages {
		m := &messages[i]
		c := &socketCall{transformer: s.transformer, head: headOf(m)}
		if m.method != methodStop {
			if failure := s.start(c, m); failure != nil {
				s.session.Reply(c.errorFrame(failure))
			}
		} else if s.session.CancelStream(m.key()) {
			s.session.Reply(c.noticeFrame("stopped"))
		}
	}
	return err
}

func (s *socket) start(c *socketCall, m *message) (failure *engine.Failure) {
	key := m.key()
	c.target, failure = s.lookup(m.path)
	// Any other error for an id in use would read as the outcome of the running call.
	if inUse := s.session.CheckID(key); inUse != nil {
		return inUse
	}
	if failure != nil {
		return failure
	}
	kind := c.procedure.Kind
	if string(kind) != m.method {
		return engine.Fail(procedure.NotFound, "No %s at %s, which is a %s", m.method, engine.Quote(m.path), kind)
	}

	request := s.request
	request.LastEventID = m.lastEventID
	if failure = s.setInput(&request, c.procedure, bytes.Clone(m.input)); failure != nil {
		return failure
	}
	return s.session.Go(key, kind == procedure.KindSubscription, func(call *session.Call) {
		if c.call = call; kind == procedure.KindSubscription {
			c.subscribe(s.engine, &request)
		} else {
			c.answer(s.engine, &request)
		}
	})
}
