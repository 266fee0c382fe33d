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

func (h *handler) serveSocket(w http.ResponseWriter, r *http.Request) {
	open := func(s *session.Session) session.Protocol {
		s.Request.Format = h.format
		return &socket{handler: h, session: s, request: s.Request, awaitsParams: flagged(r, "connectionParams")}
	}
	sockets := &session.Upgrader{Engine: h.engine, Transport: transport, Frames: session.Text, Open: open}
	sockets.ServeHTTP(w, r)
}

// A socket is the session.Protocol of one WebSocket.
type socket struct {
	*handler
	session      *session.Session
	request      engine.Request // the session's, with the credentials from connectionParams
	awaitsParams bool
	refused      bool // its connectionParams were; frames sent right behind them must not run
}

// Draining asks the client to move to a new socket. The session calls it only once the calls in
// flight have been answered, since clients up to 11.19 close the old socket as soon as they read this.
func (s *socket) Draining() { s.session.Reply(reconnectFrame) }

func (s *socket) Handle(frame []byte) {
	switch {
	case s.refused || string(frame) == "PONG":
	case string(frame) == "PING":
		s.session.Pong(pongFrame)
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
	return s.setConnectionParams(&s.request, frame)
}

// dispatch acts on the requests of a frame, in order.
func (s *socket) dispatch(frame []byte) error {
	frame, err := schema.CleanText(frame)
	if err != nil {
		return err
	}
	return parseFrame(frame, s.engine.MaxDepth, s.act)
}

func (s *socket) act(m *message) {
	if failure := session.CheckIDSize(len(m.id)); failure != nil {
		s.refuse(failure)
		return
	}
	c := &socketCall{transformer: s.transformer, head: headOf(m)}
	if m.method == methodStop {
		stopped := s.session.CancelStream(m.key())
		if stopped {
			s.session.Reply(c.noticeFrame("stopped"))
		}
		return
	}
	if failure := s.start(c, m); failure != nil {
		s.session.Reply(c.errorFrame(failure))
	}
}

func (s *socket) start(c *socketCall, m *message) *engine.Failure {
	key := m.key()
	request := s.request
	var failure *engine.Failure
	c.target, failure = s.find(s.session.Context(), &request, m.path)
	// Any other error for an id in use would read as the outcome of the running call.
	if inUse := s.session.CheckID(key); inUse != nil {
		return inUse
	}
	if failure != nil {
		return failure
	}
	p := c.procedure
	if failure := checkMethod(p, m.method); failure != nil {
		return failure
	}

	request.LastEventID = m.lastEventID
	if failure := s.setInput(&request, p, bytes.Clone(m.input)); failure != nil {
		return failure
	}
	return s.session.Start(session.Task{
		ID:      key,
		Stream:  p.Kind == procedure.KindSubscription,
		Request: &request,
		Kept:    max(len(m.input)-len(request.JSON), 0), // superjson's annotations
		Run: func(call *session.Call) {
			c.call = call
			if p.Shape == engine.ShapeStream {
				c.subscribe(s.engine, &request)
			} else {
				c.answer(s.engine, &request)
			}
		},
		Exited: func(call *session.Call) { call.Finish(c.errorFrame(p.Exited())) },
	})
}

// checkMethod refuses a request that calls p as another kind, or for a result that a socket can't carry.
func checkMethod(p *engine.Procedure, method string) *engine.Failure {
	switch {
	case string(p.Kind) != method:
		return engine.Fail(procedure.NotFound, "No %s at %s, which is a %s", method, engine.Quote(p.Path), p.Kind)
	case p.Kind == procedure.KindSubscription:
		return nil
	default:
		return requireValue(p)
	}
}
