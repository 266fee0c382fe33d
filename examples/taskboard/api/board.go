package api

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/examples/taskboard/store"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

const (
	boardKey   = "board" // in the store and in the topic; with several boards it would be an id
	maxEntries = 1000
)

// Board is every task.
type Board struct {
	// Version grows with each change.
	Version int    `json:"version"`
	Tasks   []Task `json:"tasks"`
}

// A document is all that is stored of a board, so that a change and its entry are written together.
type document struct {
	Board
	Activity []Entry // oldest first
}

func (s *server) getBoard(ctx signedIn, _ procedure.None) (Board, error) {
	return s.loadBoard(ctx, boardKey)
}

// boardOf says which board a subscriber sees. It runs before each delivery, so a session that
// has ended, on whichever instance, gets nothing more.
func (s *server) boardOf(ctx signedIn, _ procedure.None) (string, error) {
	_, err := s.loadSession(ctx, ctx.State.Key)
	return boardKey, err
}

// loadBoard runs once after each change, however many people are watching.
func (s *server) loadBoard(ctx context.Context, key string) (Board, error) {
	d, err := store.Load[document](ctx, s.data, key)
	if err != nil {
		return Board{}, unavailable(err)
	}
	return d.Board, nil
}

func (s *server) boardKeys(key string) []pubsub.Key {
	return []pubsub.Key{s.activity.Key(key)}
}

// change runs apply on the board, records what it did to the task that it returns, and tells subscribers.
func (s *server) change(ctx signedIn, action Action, apply func(*Board) (*Task, error)) (Task, error) {
	var changed Task
	var entry Entry
	err := store.Update(ctx, s.data, boardKey, 0, func(d *document) error {
		d.Version++
		task, err := apply(&d.Board)
		if err != nil {
			return err
		}
		entry = d.record(ctx.State.User.Username, action, task, time.Now())
		changed = *task
		return nil
	})
	if err != nil {
		return Task{}, err
	}
	// The change is made, so the caller should hear of success even if nobody else does.
	if err := s.activity.Publish(ctx, boardKey, entry); err != nil {
		zerolog.Ctx(ctx).Error().Err(err).Msg("a change was not announced")
	}
	return changed, nil
}

func (d *document) record(actor string, action Action, task *Task, at time.Time) Entry {
	task.Version = d.Version
	entry := Entry{ID: d.Version, At: at.UTC(), Actor: actor, Action: action, Title: task.Title, Column: task.Column}
	d.Activity = append(d.Activity[max(len(d.Activity)+1-maxEntries, 0):], entry)
	return entry
}
