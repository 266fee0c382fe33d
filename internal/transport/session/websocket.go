package session

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/frame"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// Frames is the type of a protocol's WebSocket messages.
type Frames = websocket.MessageType

// A protocol of Text reads messages of either type. One of Binary ignores text.
const (
	Text   = websocket.MessageText
	Binary = websocket.MessageBinary
)

// Upgrade turns r into a WebSocket session with the protocol that open returns, or answers
// with an error. The request is what web.Begin returned.
//
// It returns at once, so that net/http can free what it holds for the request.
// The session's calls still see the values of r's context.
func Upgrade(e *engine.Engine, w http.ResponseWriter, r *http.Request, request engine.Request, frames Frames, open func(*Session) Protocol) {
	header, failure := web.CheckUpgrade(e, r)
	switch {
	case failure != nil:
	case !canHijack(w):
		failure = engine.Fail(procedure.NotImplemented,
			"WebSockets can't be served here: HTTP middleware wraps the ResponseWriter without a Hijack or Unwrap method")
	case !e.Hold():
		failure = engine.ShuttingDown
	}
	if failure != nil {
		web.WriteFailure(w, failure)
		return
	}

	request.Header = header
	h := &hijacker{ResponseWriter: w, ctx: r.Context(), engine: e, request: request}
	socket := &webSocket{frames: frames}
	conn, err := websocket.Accept(h, r, &websocket.AcceptOptions{
		InsecureSkipVerify: true, // CheckUpgrade has looked at the origin
		OnPingReceived:     socket.mayPong,
	})
	if err != nil { // Accept has answered
		e.Release()
		return
	}
	s := h.session
	conn.SetReadLimit(-1) // read applies ours, with a clearer reason
	socket.conn, socket.queue, socket.session, s.carrier = conn, h.conn, s, socket
	socket.schedulePing(e.PingTimeout / 2)
	go s.serve(open(s))
}

// A webSocket is a carrier. Its reads take no context, because coder/websocket
// answers one that ends by dropping the connection. The outbox times writes.
type webSocket struct {
	conn    *websocket.Conn
	queue   *queuedConn // what conn writes to
	session *Session
	frames  Frames

	mu      sync.Mutex
	ping    *time.Timer
	stopped bool
}

func (ws *webSocket) read() (*pool.Buffer, error) {
	for {
		frames, reader, err := ws.conn.Reader(context.Background())
		if err != nil {
			return nil, err
		}
		message, err := ws.readMessage(reader)
		if err != nil || ws.frames == Text || frames == Binary {
			return message, err
		}
		message.Release()
	}
}

func (ws *webSocket) readMessage(reader io.Reader) (*pool.Buffer, error) {
	message, limit := pool.Get(), ws.session.Engine.MaxMessage
	paced := frame.Pace(reader, ws.session.conn, ws.session.Engine.StallTimeout)
	defer paced.Done() // Close too needs a deadline: it reads the rest of the frame with none of its own
	err := message.ReadAll(paced, limit)
	if errors.Is(err, pool.ErrTooLarge) {
		_ = ws.conn.Close(websocket.StatusMessageTooBig, web.TooLarge(limit).Message)
	}
	return message, err
}

func (ws *webSocket) write(message []byte) error {
	return ws.queue.writeMessage(ws.frames, message)
}

func (ws *webSocket) goodbye(why Reason) {
	if why == Shutdown {
		_ = ws.conn.Close(websocket.StatusGoingAway, engine.ShuttingDown.Message)
	} else {
		_ = ws.conn.Close(websocket.StatusPolicyViolation, "The client broke the protocol")
	}
}

func (ws *webSocket) stop() {
	ws.mu.Lock()
	ws.stopped = true
	ws.ping.Stop()
	ws.mu.Unlock()
	_ = ws.conn.CloseNow()
}

// mayPong keeps a peer that pings and never reads from growing the queue.
func (ws *webSocket) mayPong(context.Context, []byte) bool {
	return ws.session.out.Full(2*ws.session.Engine.MaxUnsent) == nil
}

func (ws *webSocket) schedulePing(after time.Duration) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if !ws.stopped {
		ws.ping = time.AfterFunc(after, ws.checkPeer)
	}
}

// checkPeer pings, and drops a peer that hasn't answered by the time the next ping is due.
func (ws *webSocket) checkPeer() {
	s := ws.session
	due := time.Now().Add(s.Engine.PingTimeout / 2)
	ctx, cancel := context.WithDeadline(context.Background(), due)
	defer cancel()
	behind := s.out.Full(1) != nil
	if err := ws.conn.Ping(ctx); err != nil && (!behind || s.out.Full(1) == nil) {
		_ = s.conn.Close()
		return
	}
	// A ping may be stuck behind a backlog, where the stall timeout stands guard.
	ws.schedulePing(time.Until(due))
}
