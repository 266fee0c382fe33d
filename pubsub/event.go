package pubsub

import (
	"fmt"

	"github.com/treerpc/treerpc/internal/core"
)

// An event is an entry of a log, decoded. Subscribers share it, and with it its encodings.
type event struct {
	core.Event
	at   Position
	id   string // at, as clients see it
	size int    // of the entry's JSON
	err  error  // why the entry couldn't be decoded
}

// memory estimates what the event takes, as a value and in an encoding or two.
func (e *event) memory() int {
	const overhead = 400
	return overhead + 3*e.size
}

func valueOf[T any](e *event) T {
	value, _ := e.Value.(T) // a nil any is T's zero value
	return value
}

// decode makes an event of an entry. A failure is kept in the event, for each subscriber that reaches it.
func (h *hub) decode(entry Entry) *event {
	e := &event{at: entry.Position, id: entry.Position.String(), size: len(entry.Data)}
	value, err := h.codec().decode(entry.Data)
	if err != nil {
		e.err = fmt.Errorf("pubsub: topic %q: the event at %s doesn't fit %s: %w", h.name, e.id, h.codec().goType, err)
	}
	e.Value = value
	return e
}
