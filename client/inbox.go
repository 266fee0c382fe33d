package client

import (
	"sync"

	"github.com/treerpc/treerpc/internal/schema"
)

// A message is one from the server, or one that the connection makes up to end a run.
type message struct {
	kind     string
	id       string
	position string
	data     []byte
	patch    []byte
	failure  *Error
	overflow bool // later messages were dropped, and the server was told to stop
	size     int64
}

// messageOverhead is about what a queued message takes beside its text.
const messageOverhead = 128

// parseMessage reports false if data is no JSON object. It still returns the members before the fault.
func parseMessage(data []byte) (message, bool) {
	m := message{size: int64(cap(data)) + messageOverhead}
	var failed []byte
	err := schema.Members(data, 0, func(name, value []byte) {
		switch string(name) {
		case "type":
			m.kind, _ = schema.Unquote(value)
		case "id":
			m.id, _ = schema.Unquote(value)
		case "eventId":
			m.position, _ = schema.Unquote(value)
		case "data":
			m.data = value
		case "patch":
			m.patch = value
		case "error":
			failed = value
		}
	})
	if m.kind == "error" {
		m.failure = parseError(failed)
		if m.failure == nil {
			m.failure = &Error{Code: BadResponse, Message: "An error message had no code"}
		}
	}
	return m, err == nil
}

// leastRoom is how many messages fit whatever their size:
// a start, a position and an event, so that each run gets further.
const leastRoom = 3

// An inbox holds the messages that one subscription's loop has yet to take.
type inbox struct {
	limit   int64
	filled  signal
	drained signal // to half the limit

	mu       sync.Mutex
	messages []message
	size     int64
}

func newInbox(limit int64) *inbox {
	return &inbox{limit: limit, filled: newSignal(), drained: newSignal()}
}

func (in *inbox) full() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.size >= in.limit && len(in.messages) >= leastRoom
}

func (in *inbox) put(m message) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.messages = append(in.messages, m)
	in.size += m.size
	in.drained.clear()
	in.filled.raise()
}

func (in *inbox) take() (message, bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if len(in.messages) == 0 {
		return message{}, false
	}
	m := in.messages[0]
	in.messages[0] = message{}
	in.messages = in.messages[1:]
	in.size -= m.size
	if in.size <= in.limit/2 {
		in.drained.raise()
	}
	return m, true
}

// A signal wakes one waiter, now or when it next looks.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

func (s signal) clear() {
	select {
	case <-s:
	default:
	}
}
