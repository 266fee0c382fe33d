package core

import (
	"fmt"
	"reflect"
	"runtime/debug"
	"sync"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/schema"
)

// A Stream is the state behind procedure.Stream.
type Stream struct {
	Sender
	LastEventID string
	Handle      opaque.Handle[Stream]
}

// A Sender is the engine's side of a stream. An empty position means none.
// Its methods block while the peer is behind, and are safe for concurrent use.
type Sender interface {
	Send(value any, position string) error
	Forward(event *Event, position string) error
	Mark(position string) error
}

// A Format is one way to write values, such as JSON. Its address is its identity, so make each once.
type Format struct {
	Append func(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error)
}

// JSON is the format of the native protocol.
var JSON = &Format{Append: schema.Encoder{}.Append}

// Encode appends value, which must have type t. A marshaller's panic comes back as a *Panic.
func (f *Format) Encode(dst []byte, t *schema.Type, value any) (out []byte, err error) {
	defer Recover(&err)
	v := reflect.ValueOf(value)
	switch {
	case v.IsValid() && v.Type() == t.Go:
	case v.IsValid() && v.Type().AssignableTo(t.Go):
		typed := reflect.New(t.Go).Elem()
		typed.Set(v)
		v = typed
	case !v.IsValid() && t.Nullable():
		v = reflect.Zero(t.Go)
	default:
		return dst, fmt.Errorf("the result is a %T, but the procedure returns %s", value, t.Go)
	}
	return f.Append(dst, t, v)
}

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
	e.encodings = append(e.encodings, encoding{f, data, err})
	return data, err
}

// A Panic is a recovered panic.
type Panic struct {
	Value any
	Stack []byte
}

func (p *Panic) Error() string { return fmt.Sprint("panic: ", p.Value) }

// Recover turns a panic into a *Panic in *err. Defer it directly.
func Recover(err *error) {
	if p := recover(); p != nil {
		*err = &Panic{p, debug.Stack()}
	}
}
