package procedure

import (
	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
)

// A Stream is the way from the handler of a subscription or a streaming mutation to its caller.
// It is safe for concurrent use, and is over when the handler returns.
//
//nolint:unused // package opaque reaches the state, through a promoted method
type Stream[T any] struct{ streamState }

type streamState = opaque.Handle[core.Stream] //nolint:unused // see above

// Send encodes v and hands it to the connection, so the caller may reuse v at once.
// It waits for room if the subscriber is slow.
//
// Success says nothing of delivery. Any error means that the stream has ended: return it.
func (s *Stream[T]) Send(v T) error { return opaque.Open(s).Send(v, "") }

// SendAt is [Stream.Send] for a handler with a log of its own, such as a table.
// The position is where v stands in that log. A client that reconnects presents
// the last one it saw, as [Stream.LastEventID].
//
// A position is text without control characters; the empty string is none.
// A streaming mutation never resumes, so its positions are dropped.
func (s *Stream[T]) SendAt(position string, v T) error { return opaque.Open(s).Send(v, position) }

// Mark tells the subscriber that it has everything up to position, without an event.
// Use it before the first event, so that a client that has seen none can still resume,
// and after passing over events.
func (s *Stream[T]) Mark(position string) error { return opaque.Open(s).Mark(position) }

// LastEventID returns the position that the subscriber resumes from, or "" for a fresh start.
// It comes from the client, so check it. If the events after it are gone, return [EventsLost].
func (s *Stream[T]) LastEventID() string { return opaque.Open(s).LastEventID }
