package pubsub

import (
	"fmt"
	"reflect"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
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

// encode returns the JSON in which a value is stored.
func (h *hub) encode(value any) ([]byte, error) {
	model, err := h.model()
	if err != nil {
		return nil, err
	}
	return core.JSON.Encode(nil, model, value)
}

// decode makes an event of an entry. A failure is kept in the event, for each subscriber that reaches it.
func (h *hub) decode(entry Entry) *event {
	e := &event{at: entry.Position, id: entry.Position.String(), size: len(entry.Data)}
	value, err := h.decodeValue(entry.Data)
	if err != nil {
		e.err = fmt.Errorf("pubsub: topic %q: the event at %s %w", h.name, e.id, err)
	}
	e.Value = value
	return e
}

func (h *hub) decodeValue(data []byte) (any, error) {
	model, err := h.model()
	if err != nil {
		return nil, fmt.Errorf("can't be decoded: %w", err)
	}
	value := reflect.New(model.Go).Elem()
	if err := decodeStored(data, value); err != nil {
		return nil, fmt.Errorf("doesn't fit %s: %w", model.Go, err)
	}
	return value.Interface(), nil
}

func decodeStored(data []byte, value reflect.Value) (err error) {
	defer core.Recover(&err)
	return schema.Unmarshal(data, value.Addr().Interface())
}
