package fleettest

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/coder/websocket"
)

// Pause is how long a client waits after a failure, so that it doesn't spin while an instance is down.
const Pause = 10 * time.Millisecond

// A Subscriber follows one subscription with events of type T, and resumes it on any instance that will have it.
// Now and then it hangs up by itself.
type Subscriber[T any] struct {
	Path   []string
	Input  any
	Random *rand.Rand
	// Attached is called once the subscriber has a position, and again later.
	Attached func()
	// IsLast recognises the event that ends the history, and is left out of it.
	IsLast func(T) bool

	// History and Resumes may be read once Run has returned.
	History []Delivery[T]
	Resumes int

	position *string
}

// A Delivery is an event that a subscriber got.
type Delivery[T any] struct {
	Event    T
	Position string
}

// Run returns at the last event, or with an error that a resume can't mend.
func (s *Subscriber[T]) Run(ctx context.Context, fleet []*Instance) error {
	defer s.Attached()
	for ctx.Err() == nil {
		done, err := s.connect(ctx, fleet[s.Random.IntN(len(fleet))])
		if done || err != nil {
			return err
		}
		time.Sleep(Pause)
	}
	return fmt.Errorf("still waiting after %d events", len(s.History))
}

// connect uses one socket for as long as it lasts.
//
//nolint:nilerr // a socket's failure is what the subscriber resumes from
func (s *Subscriber[T]) connect(ctx context.Context, to *Instance) (done bool, fatal error) {
	subscribe, err := json.Marshal(map[string]any{
		"type": "subscribe", "id": "s", "path": s.Path, "input": s.Input, "lastEventId": s.position,
	})
	if err != nil {
		return false, err
	}
	conn, _, err := websocket.Dial(ctx, to.URL(), nil)
	if err != nil {
		return false, nil
	}
	defer func() { _ = conn.CloseNow() }()
	if err := conn.Write(ctx, websocket.MessageText, subscribe); err != nil {
		return false, nil
	}

	resuming := s.position != nil
	for s.Random.IntN(1000) > 0 {
		_, data, err := conn.Read(ctx)
		if err != nil {
			return false, nil
		}
		var message struct {
			Type, EventID string
			Data          T
			Error         struct{ Code string }
		}
		if err := json.Unmarshal(data, &message); err != nil {
			return false, fmt.Errorf("after %d events: %s: %w", len(s.History), data, err)
		}
		switch {
		case message.Type == "started":
		case message.Type == "position":
			s.position = &message.EventID
			s.Attached()
			if resuming {
				s.Resumes++
			}
		case message.Type == "data" && s.IsLast(message.Data):
			return true, nil
		case message.Type == "data":
			s.position = &message.EventID
			s.History = append(s.History, Delivery[T]{Event: message.Data, Position: message.EventID})
		case message.Error.Code == "UNAVAILABLE":
			return false, nil
		default:
			return false, fmt.Errorf("after %d events: %s", len(s.History), data)
		}
	}
	return false, nil
}
