package core

import (
	"sync"

	"github.com/treerpc/treerpc/internal/schema"
)

// An Event is a value that many subscribers receive. It is encoded once for each format.
type Event struct {
	Value any // immutable, and of the streams' type

	mu        sync.Mutex
	encodings []encoding
}

type encoding struct {
	format *Format
	data   []byte
	err    error
}

// Encoded returns the event in format f. The bytes are shared and must not be changed.
func (e *Event) Encoded(f *Format, t *schema.Type) ([]byte, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, known := range e.encodings {
		if known.format == f {
			return known.data, known.err
		}
	}
	data, err := f.Encode(nil, t, e.Value)
	e.encodings = append(e.encodings, encoding{format: f, data: data, err: err})
	return data, err
}
