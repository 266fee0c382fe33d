// Package brokertest checks that a [pubsub.Broker] keeps its contract.
package brokertest

import (
	"crypto/rand"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/pubsub"
)

// patience is how long the suite waits for something that should happen.
const patience = 20 * time.Second

// Run checks a broker, in subtests. They use topics with random names, so the broker needn't be empty.
// It must have room for 16 MiB.
//
// [RunShared] checks two instances and a wiped log. Outages and restored backups are left to the broker's own tests.
func Run(t *testing.T, broker pubsub.Broker) {
	for _, c := range checks {
		t.Run(c.name, func(t *testing.T) { c.run(newSubject(t, broker)) })
	}
}

// A subject is one log under test. Its helpers fail the test on an error.
type subject struct {
	*testing.T
	broker pubsub.Broker
	log    pubsub.Log
}

func newSubject(t *testing.T, broker pubsub.Broker) subject {
	log := pubsub.Log{
		Topic:     "brokertest-" + rand.Text(),
		Key:       "key",
		Retention: pubsub.Retention{Events: 10_000, Bytes: 16 << 20, Age: 10 * time.Minute},
	}
	return subject{T: t, broker: broker, log: log}
}

func (s subject) tryAppend(id string, events ...string) error {
	data := make([][]byte, len(events))
	for i, event := range events {
		data[i] = []byte(event)
	}
	return s.broker.Append(s.Context(), s.log, id, data)
}

// append returns the position after the events.
func (s subject) append(events ...string) pubsub.Position {
	s.Helper()
	require.NoError(s, s.tryAppend("", events...))
	return s.head()
}

func (s subject) head() pubsub.Position {
	s.Helper()
	head, err := s.broker.Head(s.Context(), s.log)
	require.NoError(s, err)
	return head
}

// entries returns everything after a position, page by page.
func (s subject) entries(after pubsub.Position) (all []pubsub.Entry) {
	s.Helper()
	for {
		page, more, err := s.broker.Read(s.Context(), s.log, after)
		require.NoError(s, err)
		for _, entry := range page {
			require.Equal(s, after.Seq+1, entry.Position.Seq, "Seq must count the entries")
			all = append(all, entry)
			after = entry.Position
		}
		if !more {
			return all
		}
		require.NotEmpty(s, page, "a read that reports more must return some")
	}
}

func (s subject) events(after pubsub.Position) (events []string) {
	s.Helper()
	for _, entry := range s.entries(after) {
		events = append(events, string(entry.Data))
	}
	return events
}

func (s subject) requireLost(after pubsub.Position) {
	s.Helper()
	_, _, err := s.broker.Read(s.Context(), s.log, after)
	require.ErrorIs(s, err, pubsub.ErrLost)
}

// watch returns a channel that gets a token on each wake.
func (s subject) watch() (woken <-chan struct{}, stop func()) {
	tokens := make(chan struct{}, 1)
	return tokens, s.broker.Watch(s.log, func() {
		select {
		case tokens <- struct{}{}:
		default:
		}
	})
}

// follow reads as a subscriber does, only when woken, until it has n events.
func (s subject) follow(woken <-chan struct{}, after pubsub.Position, n int) pubsub.Position {
	s.Helper()
	for n > 0 {
		select {
		case <-woken:
		case <-time.After(patience):
			s.Fatalf("no wake, with %d events unread", n)
		}
		for _, entry := range s.entries(after) {
			after = entry.Position
			n--
		}
	}
	return after
}
