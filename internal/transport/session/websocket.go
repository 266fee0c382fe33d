package session

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/base/tcpinfo"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/frame"
	"github.com/treerpc/treerpc/internal/transport/web"
)

// Frames is the type of a protocol's WebSocket messages.
type Frames = websocket.MessageType

// A protocol of Text reads messages of either type. One of Binary ignores text.
const (
	Text   = websocket.MessageText
	Binary = websocket.MessageBinary
)

// A webSocket is a carrier. Its reads take no context, because coder/websocket
// answers one that ends by dropping the connection. The outbox times writes.
type webSocket struct {
	conn    *websocket.Conn
	queue   *queuedConn // what conn writes to
	session *Session
	frames  Frames

	taken uint64 // what the peer had taken when a ping last went unanswered; only checkPeer uses it

	mu      sync.Mutex
	ping    *time.Timer // runs checkPeer, which sets the next one, so that only one runs at a time
	stopped bool        // no more pings are scheduled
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
	message := pool.Get()
	limit := ws.session.Engine.MaxMessage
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
func (ws *webSocket) mayPong(_ context.Context, payload []byte) bool {
	const headerSize = 2
	return ws.session.admitReply(headerSize+len(payload)) == nil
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

	wasQueued := s.out.Full(1) != nil
	if ws.conn.Ping(ctx) != nil {
		// The ping may be stuck behind a backlog. In the outbox, the stall timeout stands guard over that.
		stillQueued := wasQueued && s.out.Full(1) != nil
		if !stillQueued && !ws.catchingUp() {
			_ = s.conn.Close()
			return
		}
	}
	ws.schedulePing(time.Until(due))
}

// catchingUp reports whether the peer is reading its way through a backlog in the kernel's buffer.
func (ws *webSocket) catchingUp() bool {
	const backlog = 32 << 10 // less would have left in the time that a ping is given
	conn := ws.session.conn
	progress, known := tcpinfo.Query(conn.LocalAddr(), conn.RemoteAddr())
	moved := progress.Taken > ws.taken
	ws.taken = progress.Taken
	return known && moved && progress.Pending > backlog
}
