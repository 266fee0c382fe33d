package session

import (
	"net/http"

	"github.com/coder/websocket"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

var (
	notAnUpgrade = engine.Fail(procedure.BadRequest,
		"This URL serves only WebSockets; a proxy in between must pass on the Upgrade and Connection headers")
	cannotHijack = engine.Fail(procedure.NotImplemented,
		"WebSockets can't be served here: HTTP middleware wraps the ResponseWriter without a Hijack or Unwrap method")
)

// An Upgrader makes sessions of HTTP requests for a WebSocket.
type Upgrader struct {
	Engine    *engine.Engine
	Transport string
	Frames    Frames
	Open      func(*Session) Protocol
}

// ServeHTTP turns r into a session, or answers with an error. It calls web.Begin itself.
//
// The session's calls see the values of r's context, but not its end. Muxes reuse those values when the
// handler returns, so it stays until the socket has closed and its last call has returned. With
// detached sockets it returns as soon as the socket is open.
func (u *Upgrader) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := &handshake{ResponseWriter: w, Upgrader: u, r: r}
	if u.Engine.DetachedSockets {
		h.run()
		return
	}

	// This goroutine lasts as long as the socket, and keeps whatever stack it has grown. So it only waits.
	done := make(chan error, 1)
	h.done = done
	go h.runAside()
	if err := <-done; err != nil {
		panic(err) // it came from HTTP middleware's ResponseWriter, and net/http is there to report it
	}
}

// A handshake is one upgrade. It is also the ResponseWriter that coder/websocket gets; see hijack.go.
type handshake struct {
	http.ResponseWriter
	*Upgrader
	r       *http.Request
	request engine.Request
	done    chan<- error // lets the HTTP handler return; nil for a detached socket

	socket  *webSocket // Hijack gives it its session
	serving bool       // the read loop has started, and the session has taken over done
}

func (h *handshake) runAside() {
	var err error
	defer func() {
		if !h.serving {
			h.done <- err
		}
	}()
	defer core.Recover(&err)
	h.run()
}

// run answers the request, and starts the read loop if that has opened a socket.
func (h *handshake) run() {
	request, ok := web.Begin(h.Engine, h.ResponseWriter, h.r, h.Transport)
	if !ok {
		return
	}
	h.request = request
	if failure := h.admit(); failure != nil {
		web.WriteFailure(h.ResponseWriter, failure)
		return
	}
	defer func() {
		if !h.serving {
			h.Engine.Release()
		}
	}()

	socket := &webSocket{frames: h.Frames}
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
	s.gone = h.done
	protocol := h.Open(s)
	socket.schedulePing(h.Engine.PingTimeout / 2)
	h.serving = true
	go s.serve(protocol)
}

// admit checks the request. Unless it fails, it holds the engine for the session.
func (h *handshake) admit() *engine.Failure {
	if !web.IsUpgrade(h.r) {
		return notAnUpgrade
	}
	if failure := web.CheckOrigin(h.Engine, h.r, &h.request); failure != nil {
		return failure
	}
	if !canHijack(h.ResponseWriter) {
		h.warnOfHijack(http.ErrNotSupported)
		return cannotHijack
	}
	if !h.Engine.Hold() {
		return engine.ShuttingDown
	}
	return nil
}

// warnOfHijack logs why a socket can't be opened, since a page can't read the reply to a refused upgrade.
func (h *handshake) warnOfHijack(err error) {
	h.Engine.Warnings.Hijack.Warn(&h.Engine.Logger).Err(err).Str("request_id", h.request.ID).Msg(cannotHijack.Message)
}
