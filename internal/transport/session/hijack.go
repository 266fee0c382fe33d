package session

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"math"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/outbox"
)

// An idle connection keeps only these buffers. Larger reads bypass
// the first, and the second holds the largest control frame whole.
const readBuffer, writeBuffer = 512, 128

// A hijacker gives coder/websocket a connection that writes to our outbox,
// so that its pings, pongs and close frames take their turn among our messages.
type hijacker struct {
	http.ResponseWriter
	ctx     context.Context
	engine  *engine.Engine
	request engine.Request
	conn    *queuedConn // set by Hijack
	session *Session    // set by Hijack
}

func canHijack(w http.ResponseWriter) bool {
	for {
		switch v := w.(type) {
		case http.Hijacker:
			return true
		case interface{ Unwrap() http.ResponseWriter }:
			w = v.Unwrap()
		default:
			return false
		}
	}
}

func (h *hijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if gin, ok := h.ResponseWriter.(interface{ WriteHeaderNow() }); ok {
		gin.WriteHeaderNow() // Gin holds the status back until it is told
	}
	conn, buffered, err := http.NewResponseController(h.ResponseWriter).Hijack()
	if err != nil {
		return nil, nil, err
	}
	early, _ := buffered.Peek(buffered.Reader.Buffered())
	h.session = newSession(h.ctx, h.engine, conn, h.request)
	h.conn = &queuedConn{Conn: conn, out: h.session.out, early: bytes.Clone(early)}
	return h.conn, bufio.NewReadWriter(bufio.NewReaderSize(h.conn, readBuffer), bufio.NewWriterSize(h.conn, writeBuffer)), nil
}

// A queuedConn is a connection whose writes go to an outbox.
type queuedConn struct {
	net.Conn
	out   *outbox.Outbox
	early []byte // what net/http had read past the request

	mu        sync.Mutex
	closeSent bool // no message may follow a close frame
}

func (c *queuedConn) Read(p []byte) (int, error) {
	if len(c.early) == 0 {
		return c.Conn.Read(p)
	}
	n := copy(p, c.early)
	c.early = c.early[n:]
	return n, nil
}

// The first byte of a frame (RFC 6455, section 5.2) is this bit and an opcode. A Frames value is its opcode.
const finalFrame, closeOpcode = 0x80, 0x8

// Write takes one control frame from coder/websocket.
func (c *queuedConn) Write(frame []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closeSent = c.closeSent || frame[0] == finalFrame|closeOpcode
	return c.out.Write(frame)
}

// writeMessage queues a message as one frame. A server's frame is only a length before
// the payload, while the library's way to it, through two channels, took an eighth of a delivery.
func (c *queuedConn) writeMessage(frames Frames, message []byte) error {
	header := append(make([]byte, 0, 10), finalFrame|byte(frames))
	switch n := len(message); {
	case n < 126:
		header = append(header, byte(n))
	case n <= math.MaxUint16:
		header = binary.BigEndian.AppendUint16(append(header, 126), uint16(n))
	default:
		header = binary.BigEndian.AppendUint64(append(header, 127), uint64(n))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closeSent {
		return net.ErrClosed
	}
	return c.out.WriteFrame(header, message)
}

// Close ends reading at once, and lets what is queued, such as a close frame, go out first.
func (c *queuedConn) Close() error {
	c.out.Close()
	return c.SetReadDeadline(time.Now())
}
