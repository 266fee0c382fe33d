package volexclient

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/treerpc/treerpc/dialect/volex/internal/wire"
	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/outbox"
	"github.com/treerpc/treerpc/procedure"
)

const (
	// maxUnsent is how many bytes of requests may be queued before callers wait.
	maxUnsent = 1 << 20
	// maxUnread is how many bytes one stream may hold before the connection stops reading.
	maxUnread = 4 << 20
	// replyOverhead is what holding a reply costs besides its body.
	replyOverhead = 48
	// maxHoldUp is how long a stream that isn't being read may keep other calls from their replies.
	maxHoldUp = time.Second
)

var errEventsLost = &Error{
	Code:    procedure.EventsLost,
	Message: "The stream wasn't read, and was holding up other calls",
}

// A connection is one link with its calls.
//
// One goroutine, run, connects and then delivers every reply. Each caller sends its request and takes its replies
// on its own goroutine. A call is in the calls map until its last reply has arrived or it has been canceled, and
// ids are never used twice, so a late reply finds no call. The lock guards the calls' queues too. It is held while
// a message is queued, which never blocks, and released while anyone waits.
type connection struct {
	client *Client
	alive  context.Context // its cause is the error of the calls that were in flight
	fail   context.CancelCauseFunc
	opened chan struct{} // closed once link is set
	link   *link

	mu      sync.Mutex
	calls   map[uint64]*call // those that await more replies
	lastID  uint64
	retired bool          // it takes no new calls, and closes after the last
	taken   outbox.Signal // notified when a caller has taken a reply, or a call has ended
}

// A call is one use of an id. The connection's lock guards its replies.
type call struct {
	*connection
	id      uint64
	sent    bool
	arrived chan struct{}
	replies []reply
	unread  int
}

// A reply is a message for a call, or the error that ends it.
type reply struct {
	kind wire.Kind
	body []byte
	err  error
}

func newConnection(client *Client) *connection {
	c := &connection{client: client, opened: make(chan struct{}), calls: map[uint64]*call{}}
	c.alive, c.fail = context.WithCancelCause(client.open)
	return c
}

// run connects, and then reads until the connection fails.
func (c *connection) run() {
	l, err := c.client.dial(c.alive)
	if err != nil {
		c.fail(&Error{Code: procedure.Unavailable, Message: "Can't connect to " + c.client.address.Redacted(), cause: err})
		return
	}
	c.link = l
	close(c.opened)
	closed := make(chan struct{})
	context.AfterFunc(c.alive, func() {
		l.close()
		close(closed)
	})

	c.lose(c.readAll())
	<-closed
}

// readAll delivers messages until reading fails, and returns that error.
func (c *connection) readAll() error {
	for {
		message, err := c.link.read()
		if err != nil {
			return err
		}
		c.deliver(message.B)
		message.Release()
	}
}

func (c *connection) lose(err error) {
	if errors.Is(err, pool.ErrTooLarge) {
		c.fail(tooLarge("A reply on this connection", c.client.maxMessage))
	}
	c.fail(&Error{Code: procedure.Unavailable, Message: "The connection was lost", cause: err})
}

// add returns a new call, or nil if the connection takes no more.
func (c *connection) add() *call {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.retired || c.alive.Err() != nil {
		return nil
	}
	c.lastID++
	added := &call{connection: c, id: c.lastID, arrived: make(chan struct{}, 1)}
	c.calls[added.id] = added
	return added
}

// deliver hands a message to its call, and waits while that call holds too much.
func (c *connection) deliver(message []byte) {
	kind, id, body, ok := wire.Split(message)
	if !ok || kind > wire.Error {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	to := c.calls[id]
	switch {
	case to == nil: // it was canceled
	case kind == wire.Error:
		to.push(reply{err: c.refusal(body)})
		c.forget(to)
	case kind == wire.StreamItem:
		to.push(reply{kind: kind, body: bytes.Clone(body)})
		c.awaitRoom(to)
	default:
		to.push(reply{kind: kind, body: bytes.Clone(body)})
		c.forget(to)
	}
}

// refusal reads an error, and retires the connection if a new one may fare better. The lock is held.
func (c *connection) refusal(body []byte) *Error {
	f, ok := wire.ParseFailure(body)
	if !ok {
		return &Error{Code: procedure.ParseError, Message: "The server sent an unreadable error"}
	}
	draining := f.Code == engine.ShuttingDown.Code && f.Message == engine.ShuttingDown.Message
	if draining || f.Code == procedure.Unauthorized && c.client.headers != nil {
		c.retired = true
	}
	return &Error{Code: f.Code, Message: f.Message, Details: f.Details}
}

// awaitRoom stops reading while a stream holds too much: Volex has no other way to slow one down. The lock is held.
func (c *connection) awaitRoom(stream *call) {
	for stream.unread > maxUnread && c.calls[stream.id] != nil && c.alive.Err() == nil {
		before := stream.unread
		c.awaitReader(stream)
		if stream.unread == before && len(c.calls) > 1 && c.alive.Err() == nil {
			stream.push(reply{err: errEventsLost})
			stream.cancel()
		}
	}
}

// awaitReader waits, for maxHoldUp at most, until the stream's caller takes a reply or ends it. The lock is held.
func (c *connection) awaitReader(stream *call) {
	before := stream.unread
	deadline := time.After(maxHoldUp)
	late := false
	for !late && stream.unread == before && c.calls[stream.id] != nil {
		taken := c.taken.Next()
		c.mu.Unlock()
		select {
		case <-taken:
		case <-deadline:
			late = true
		case <-c.alive.Done():
			late = true
		}
		c.mu.Lock()
	}
}

// forget stops replies from reaching a call. The lock is held.
func (c *connection) forget(over *call) {
	delete(c.calls, over.id)
	if c.retired && len(c.calls) == 0 {
		c.fail(ErrClosed)
	}
}

// push queues a reply. The lock is held.
func (c *call) push(r reply) {
	c.replies = append(c.replies, r)
	c.unread += len(r.body) + replyOverhead
	select {
	case c.arrived <- struct{}{}:
	default:
	}
}

// send sends the call's request, once the connection is open and has room.
func (c *call) send(ctx context.Context, payload []byte) error {
	message := pool.Get()
	defer message.Release()
	message.B = append(wire.Begin(message.B, wire.Request, c.id), payload...)
	if limit := c.client.maxMessage; int64(len(message.B)) > limit {
		return tooLarge("The input", limit)
	}
	select {
	case <-c.opened:
	case <-c.alive.Done():
		return context.Cause(c.alive)
	case <-ctx.Done():
		return ctx.Err()
	}
	if c.link.out.Wait(ctx, maxUnsent) != nil {
		return ctx.Err()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sent = true
	_ = c.link.write(message.B) // if it fails, so does reading, which knows more
	return nil
}

// next blocks for the call's next reply. Those that have arrived outlive a lost connection, but not Close.
func (c *call) next(ctx context.Context) (reply, error) {
	for {
		if err := ctx.Err(); err != nil {
			return reply{}, err
		}
		if c.client.open.Err() != nil {
			return reply{}, ErrClosed
		}
		lost := context.Cause(c.alive)
		r, ok := c.pop()
		if ok {
			return r, r.err
		}
		if lost != nil {
			return reply{}, lost
		}
		select {
		case <-c.arrived:
		case <-c.alive.Done():
		case <-ctx.Done():
		}
	}
}

func (c *call) pop() (r reply, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.replies) == 0 {
		return r, false
	}
	r = c.replies[0]
	c.replies[0] = reply{} // so that the queue's array doesn't keep the body
	c.replies = c.replies[1:]
	c.unread -= len(r.body) + replyOverhead
	c.taken.Notify()
	return r, true
}

// end cancels the call, unless it is over.
func (c *call) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cancel()
}

// cancel is end with the lock held.
func (c *call) cancel() {
	if c.calls[c.id] == nil {
		return
	}
	if c.sent {
		_ = c.link.write(wire.Begin(nil, wire.Cancel, c.id)) // a lost connection cancels it too
	}
	c.forget(c)
	c.taken.Notify()
}
