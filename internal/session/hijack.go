package session

import (
	"bufio"
	"bytes"
	"context"
	"net"
	"net/http"
	"time"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/outbox"
)

// An idle connection keeps only these buffers. Larger reads and writes bypass them.
const readBuffer, writeBuffer = 512, 256

// A hijacker gives coder/websocket a connection that writes to our outbox. The library
// flushes each message, and would otherwise make a system call of each.
type hijacker struct {
	http.ResponseWriter
	ctx     context.Context
	engine  *engine.Engine
	request engine.Request
	session *Session // set by Hijack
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
	queued := &queuedConn{Conn: conn, out: h.session.out, early: bytes.Clone(early)}
	return queued, bufio.NewReadWriter(bufio.NewReaderSize(queued, readBuffer), bufio.NewWriterSize(queued, writeBuffer)), nil
}

// A queuedConn is a connection whose writes go to an outbox.
type queuedConn struct {
	net.Conn
	out   *outbox.Outbox
	early []byte // what net/http had read past the request
}

func (c *queuedConn) Read(p []byte) (int, error) {
	if len(c.early) == 0 {
		return c.Conn.Read(p)
	}
	n := copy(p, c.early)
	c.early = c.early[n:]
	return n, nil
}

func (c *queuedConn) Write(p []byte) (int, error) { return c.out.Write(p) }

// Close ends reading at once, and lets what is queued, such as a close frame, go out first.
func (c *queuedConn) Close() error {
	c.out.Close()
	return c.SetReadDeadline(time.Now())
}
