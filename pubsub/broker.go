package pubsub

import (
	"context"
	"errors"
	"time"
)

// A Broker keeps ordered logs of encoded events. It is safe for concurrent use, bounds the time that
// each call waits, and never changes the bytes passed in or out. Package brokertest checks one.
type Broker interface {
	// Append adds events to the end of a log, all or none, and trims the log to its retention. Unless id is empty,
	// it does nothing if that id was appended to this log within the retention's age. After an error the
	// events may or may not be in the log, but never twice.
	Append(ctx context.Context, log Log, id string, events [][]byte) error

	// Head returns the position of a log's end. It stays good for the retention's age, even if the log is empty.
	Head(ctx context.Context, log Log) (Position, error)

	// Read returns the entries that follow a position, without waiting for any. It may return only the first
	// few, at least one, and then reports more. The error is ErrLost unless it is sure that none is missing.
	Read(ctx context.Context, log Log, after Position) (entries []Entry, more bool, err error)

	// Watch keeps a log from expiring, and calls wake soon after it has grown or been lost, until stop is
	// called. Needless calls of wake are harmless, also just after stop. Watch, stop and wake don't block.
	Watch(log Log, wake func()) (stop func())
}

// ErrLost is how a [Broker] says that it can't go on from a position: the entries
// after it are gone, or the position isn't from this log as it stands now.
var ErrLost = errors.New("the log doesn't continue from this position")

// A Log is one key of one topic, as a [Broker] sees it. The two names identify it.
type Log struct {
	Topic     string
	Key       string
	Retention Retention
}

// Retention bounds what one key keeps. The oldest events go once any bound is passed.
type Retention struct {
	Events int
	// Bytes counts the events as JSON.
	Bytes int
	// Age is also how long a key's position stays good while nobody uses the key.
	Age time.Duration
}

// An Entry is an event in a log.
type Entry struct {
	Position Position
	Data     []byte
}
