package client

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"

	"github.com/treerpc/treerpc/procedure"
)

const (
	dialTimeout  = 20 * time.Second
	writeTimeout = time.Minute
	// catchUpTime is how long the reader waits for a full inbox to drain by half, when nobody else is waiting.
	catchUpTime = time.Second
)

var errNoPong = errors.New("two pings went unanswered")

// A conn is one WebSocket, from the wait before its dial to its loss.
//
// One goroutine reads and fills the inboxes, one writes what is queued, and one pings. Subscriptions only
// queue messages, so none ever waits for the peer. mu may be held while an inbox's lock is taken, never the reverse.
type conn struct {
	socket *socket
	ctx    context.Context
	end    context.CancelCauseFunc
	ready  chan struct{} // closed once the upgrade has succeeded
	done   chan struct{} // closed once nothing more will reach an inbox

	// Read after done.
	refused *Error // the upgrade got a reply that waiting is unlikely to change
	gaveUp  *Error // no other connection will follow

	unanswered atomic.Int32 // pings
	queued     signal
	joined     signal

	mu      sync.Mutex
	inboxes map[string]*inbox
	lastID  uint64
	unsent  [][]byte
	longest struct { // of the subscribe messages
		id   string
		size int
	}
}

func newConn(s *socket) *conn {
	c := &conn{
		socket:  s,
		ready:   make(chan struct{}),
		done:    make(chan struct{}),
		queued:  newSignal(),
		joined:  newSignal(),
		inboxes: map[string]*inbox{},
	}
	c.ctx, c.end = context.WithCancelCause(s.client.life)
	return c
}

func (c *conn) open() bool {
	select {
	case <-c.ready:
		return true
	default:
		return false
	}
}

// run waits, dials, and serves the connection. It returns why that ended.
func (c *conn) run(wait time.Duration) error {
	defer c.end(nil)
	if !sleep(c.ctx, wait) {
		return c.ctx.Err()
	}
	ws, err := c.dial()
	if err != nil {
		return err
	}
	defer ws.CloseNow() //nolint:errcheck // the socket is gone either way
	close(c.ready)

	var helpers sync.WaitGroup
	helpers.Go(func() { c.write(ws) })
	helpers.Go(c.beat)
	err = c.read(ws)
	c.end(err)
	helpers.Wait()
	if websocket.CloseStatus(err) == websocket.StatusMessageTooBig {
		// Sent again, that message would close every new socket too.
		c.mu.Lock()
		culprit := c.longest.id
		c.mu.Unlock()
		failure := &Error{Code: procedure.PayloadTooLarge, Message: "The input is too large"}
		c.deliver(message{id: culprit, failure: failure})
	}
	return context.Cause(c.ctx)
}

// dial sends no token: it would stand in for any subscription that has none of its own.
func (c *conn) dial() (*websocket.Conn, error) {
	client := c.socket.client
	ctx, cancel := context.WithTimeout(c.ctx, dialTimeout)
	defer cancel()
	options := &websocket.DialOptions{HTTPClient: client.http, HTTPHeader: client.headers}
	ws, resp, err := websocket.Dial(ctx, client.endpoint.String(), options)
	if err == nil {
		ws.SetReadLimit(-1) // read keeps the limit, without losing the socket
		return ws, nil
	}
	if resp != nil && resp.Body != nil && resp.StatusCode < http.StatusInternalServerError &&
		resp.StatusCode != http.StatusRequestTimeout && resp.StatusCode != http.StatusTooManyRequests {
		_, c.refused = client.readReply(resp)
	}
	return nil, err
}

func (c *conn) read(ws *websocket.Conn) error {
	limit := c.socket.client.maxMessage
	for {
		_, r, err := ws.Reader(c.ctx)
		if err != nil {
			return err
		}
		data, whole, err := readUpTo(r, limit)
		if err != nil {
			return err
		}
		m, ok := parseMessage(data)
		switch {
		case !whole:
			c.refuseLarge(m.id, limit)
			if _, err := io.Copy(io.Discard, r); err != nil {
				return err
			}
		case !ok:
		case m.kind == "pong":
			c.unanswered.Store(0)
			c.socket.proven()
		case m.kind == "started":
			c.socket.proven()
			fallthrough
		default:
			c.deliver(m)
		}
	}
}

// refuseLarge ends the subscription whose message is over the limit. If its id lies
// past the limit too, all of them end, since one would otherwise miss an event unawares.
func (c *conn) refuseLarge(id string, limit int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for other, in := range c.inboxes {
		if id == "" || id == other {
			in.put(message{failure: tooLarge(limit)})
			c.remove(other, true)
		}
	}
}

// deliver hands m to its subscription, or stops that subscription if it is too far behind.
func (c *conn) deliver(m message) {
	c.mu.Lock()
	in := c.inboxes[m.id]
	alone := len(c.inboxes) == 1
	c.joined.clear()
	c.mu.Unlock()
	if in == nil {
		return
	}
	last := m.failure != nil || m.kind == "complete"
	if !last && in.full() && (!alone || !c.awaitRoom(in)) {
		in.put(message{overflow: true})
		c.unsubscribe(m.id)
		return
	}
	in.put(m)
	if last {
		c.mu.Lock()
		c.remove(m.id, false)
		c.mu.Unlock()
	}
}

// awaitRoom stops reading for a moment, which slows the server down to the pace of a busy loop.
func (c *conn) awaitRoom(in *inbox) bool {
	select {
	case <-in.drained:
	case <-c.joined:
	case <-c.ctx.Done():
	case <-time.After(catchUpTime):
		return false
	}
	return !in.full()
}

// subscribe sends a subscribe message, which lacks its id and closing brace, and routes the answers to in.
func (c *conn) subscribe(in *inbox, request []byte) (id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lastID++
	id = strconv.FormatUint(c.lastID, 10)
	c.inboxes[id] = in
	c.joined.raise()
	if len(request) > c.longest.size {
		c.longest.id = id
		c.longest.size = len(request)
	}
	c.send(append(request, `,"id":"`+id+`"}`...))
	return id
}

func (c *conn) unsubscribe(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(id, true)
}

// remove frees an id, and tells the server if it may be running there. The caller holds mu.
func (c *conn) remove(id string, running bool) {
	in := c.inboxes[id]
	if in == nil {
		return
	}
	delete(c.inboxes, id)
	in.drained.raise() // the reader may be waiting for it
	if running {
		c.send([]byte(`{"type":"unsubscribe","id":"` + id + `"}`))
	}
}

// send queues a message, so that no subscription waits for the peer. The caller holds mu.
func (c *conn) send(data []byte) {
	c.unsent = append(c.unsent, data)
	c.queued.raise()
}

func (c *conn) write(ws *websocket.Conn) {
	for {
		select {
		case <-c.ctx.Done():
			return
		case <-c.queued:
		}
		c.mu.Lock()
		batch := c.unsent
		c.unsent = nil
		c.mu.Unlock()
		for _, data := range batch {
			ctx, cancel := context.WithTimeout(c.ctx, writeTimeout)
			err := ws.Write(ctx, websocket.MessageText, data)
			cancel()
			if err != nil {
				return // the reader fails too, and may yet get the server's close code
			}
		}
	}
}

// beat counts unanswered pings rather than time, so that a paused process doesn't blame the server.
func (c *conn) beat() {
	interval := c.socket.client.pingInterval
	for interval > 0 && sleep(c.ctx, interval) {
		if c.unanswered.Add(1) > 2 {
			c.end(errNoPong)
			return
		}
		c.mu.Lock()
		c.send([]byte(`{"type":"ping"}`))
		c.mu.Unlock()
	}
}
