package session

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"math"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/transport/outbox"
)

// An idle connection keeps only these buffers.
const (
	readBuffer  = 512 // larger reads bypass it
	writeBuffer = 128 // it holds the largest control frame whole
)

// ofBody lists the headers that describe a body, which a 101 doesn't have. Compressing middleware sets some ahead.
var ofBody = map[string]bool{
	"Content-Encoding":  true,
	"Content-Length":    true,
	"Content-Type":      true,
	"Transfer-Encoding": true,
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

// WriteHeader keeps the 101 for Hijack, which writes it on the connection. Gin, Echo's
// Gzip and other wrappers hold a status back until the body begins, and would lose it.
func (h *handshake) WriteHeader(status int) {
	if status != http.StatusSwitchingProtocols {
		h.ResponseWriter.WriteHeader(status)
	}
}

// Hijack makes the session. It gives coder/websocket a connection that writes to the session's
// outbox, so that its pings, pongs and close frames take their turn among our messages.
func (h *handshake) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	response := pool.Get()
	defer response.Release()
	response.B = appendSwitch(response.B, h.Header())

	conn, buffered, err := http.NewResponseController(h.ResponseWriter).Hijack()
	if err != nil {
		h.warnOfHijack(err)
		return nil, nil, err
	}
	s := newSession(h.r.Context(), h.Engine, conn, h.request)
	_, _ = s.out.Write(response.B) // a new outbox takes anything

	early, _ := buffered.Peek(buffered.Reader.Buffered())
	queue := &queuedConn{Conn: conn, out: s.out, early: bytes.Clone(early)}
	h.socket.session = s
	h.socket.queue = queue

	// The reader and writer are ours now, but net/http points to them until the handler
	// returns. Replacing what is in them frees their 4 KiB each.
	*buffered.Reader = *bufio.NewReaderSize(queue, readBuffer)
	*buffered.Writer = *bufio.NewWriterSize(queue, writeBuffer)
	return queue, buffered, nil
}

// appendSwitch appends the response that accepts an upgrade.
func appendSwitch(dst []byte, header http.Header) []byte {
	response := bytes.NewBuffer(dst)
	response.WriteString("HTTP/1.1 101 Switching Protocols\r\n")
	_ = header.WriteSubset(response, ofBody) // a bytes.Buffer takes anything
	response.WriteString("\r\n")
	return response.Bytes()
}

// A queuedConn is a connection whose writes go to an outbox.
type queuedConn struct {
	net.Conn
	out   *outbox.Outbox
	early []byte // what net/http had read past the request; only the reader uses it

	mu        sync.Mutex // held while a frame is queued
	closeSent bool       // a close frame is queued, which no message may follow
}

func (c *queuedConn) Read(p []byte) (int, error) {
	if len(c.early) == 0 {
		return c.Conn.Read(p)
	}
	n := copy(p, c.early)
	c.early = c.early[n:]
	return n, nil
}

// The first byte of a frame is finalFrame and an opcode (RFC 6455, section 5.2). A Frames value is its opcode.
const (
	finalFrame  = 0x80
	closeOpcode = 0x8
)

// Write takes one control frame from coder/websocket.
func (c *queuedConn) Write(frame []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if frame[0] == finalFrame|closeOpcode {
		c.closeSent = true
	}
	return c.out.Write(frame)
}

// writeMessage queues a message as one frame. A server's frame is only a length before
// the payload, so we write it ourselves and save each delivery the library's two locks.
func (c *queuedConn) writeMessage(frames Frames, message []byte) error {
	header := make([]byte, 0, 10)
	header = append(header, finalFrame|byte(frames))
	switch size := len(message); {
	case size < 126:
		header = append(header, byte(size))
	case size <= math.MaxUint16:
		header = append(header, 126)
		header = binary.BigEndian.AppendUint16(header, uint16(size))
	default:
		header = append(header, 127)
		header = binary.BigEndian.AppendUint64(header, uint64(size))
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
