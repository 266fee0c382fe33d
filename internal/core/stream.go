package core

// A Stream is the state behind procedure.Stream.
type Stream struct {
	Sender
	LastEventID string
}

// A Sender is the engine's side of a stream. An empty position means none.
// Its methods block while the peer is behind, and are safe for concurrent use.
type Sender interface {
	LiveSender
	Send(value any, position string) error
	Forward(event *Event, position string) error
	Mark(position string) error
}
