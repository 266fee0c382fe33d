package session

import (
	"net/http"

	"github.com/coder/websocket"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

var cannotHijack = engine.Fail(procedure.NotImplemented,
	"WebSockets can't be served here: HTTP middleware wraps the ResponseWriter without a Hijack or Unwrap method")

// Upgrade turns r into a WebSocket session with the protocol that open returns, or answers
// with an error. The request is what web.Begin returned.
//
// The session's calls see the values of r's context, but not its end. Muxes reuse those values when the
// handler returns, so Upgrade stays until the socket has closed and its last call has returned. With
// detached sockets it returns as soon as the socket is open.
func Upgrade(
	e *engine.Engine, w http.ResponseWriter, r *http.Request,
	request engine.Request, frames Frames, open func(*Session) Protocol,
) {
	h := &handshake{ResponseWriter: w, r: r, engine: e, request: request, frames: frames, open: open}
	if e.DetachedSockets {
		h.run()
		return
	}

	// This goroutine lasts as long as the socket, and would keep whatever stack the handshake had grown.
	done := make(chan error)
	go h.runAside(done)
	if err := <-done; err != nil {
		panic(err) // it came from HTTP middleware's ResponseWriter, and net/http is there to report it
	}
	if s := h.serving; s != nil {
		s.awaitGone()
	}
}

// A handshake is one upgrade. It is also the ResponseWriter that coder/websocket gets; see hijack.go.
type handshake struct {
	http.ResponseWriter
	r       *http.Request
	engine  *engine.Engine
	request engine.Request
	frames  Frames
	open    func(*Session) Protocol

	socket  *webSocket // set by Hijack
	serving *Session   // set once the read loop has started
}

func (h *handshake) runAside(done chan<- error) {
	var err error
	defer func() { done <- err }()
	defer core.Recover(&err)
	h.run()
}

// run answers the request, and starts the read loop if that has opened a socket.
func (h *handshake) run() {
	if failure := h.admit(); failure != nil {
		web.WriteFailure(h.ResponseWriter, failure)
		return
	}
	defer func() {
		if h.serving == nil {
			h.engine.Release()
		}
	}()

	socket := &webSocket{frames: h.frames}
	h.socket = socket
	conn, err := websocket.Accept(h, h.r, &websocket.AcceptOptions{
		InsecureSkipVerify: true, // admit has looked at the origin
		OnPingReceived:     socket.mayPong,
	})
	if err != nil {
		return // Accept has answered
	}
	conn.SetReadLimit(-1) // the carrier applies ours, with a clearer reason
	socket.conn = conn

	s := socket.session
	s.carrier = socket
	protocol := h.open(s)
	socket.schedulePing(h.engine.PingTimeout / 2)
	h.serving = s
	go s.serve(protocol)
}

// admit checks the request. Unless it fails, it holds the engine for the session.
func (h *handshake) admit() *engine.Failure {
	if failure := web.CheckOrigin(h.engine, h.r, &h.request); failure != nil {
		return failure
	}
	if !canHijack(h.ResponseWriter) {
		h.warnOfHijack(http.ErrNotSupported)
		return cannotHijack
	}
	if !h.engine.Hold() {
		return engine.ShuttingDown
	}
	return nil
}

// warnOfHijack logs why a socket can't be opened, since a page can't read the reply to a refused upgrade.
func (h *handshake) warnOfHijack(err error) {
	h.engine.Warnings.Hijack.Warn(&h.engine.Logger).Err(err).Str("request_id", h.request.ID).Msg(cannotHijack.Message)
}
