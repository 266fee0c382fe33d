package api

import (
	"slices"
	"time"

	"github.com/treerpc/treerpc/examples/taskboard/store"
	"github.com/treerpc/treerpc/procedure"
)

// An Action is what was done to a task.
type Action string

// The actions.
const (
	Created Action = "created"
	Edited  Action = "edited"
	Moved   Action = "moved"
	Deleted Action = "deleted"
)

// Values makes Action an enum.
func (Action) Values() []Action { return []Action{Created, Edited, Moved, Deleted} }

// An Entry is one change to the board.
type Entry struct {
	// ID is the board's version after the change.
	ID int       `json:"id"`
	At time.Time `json:"at"`
	// Actor is a username.
	Actor  string `json:"actor"`
	Action Action `json:"action"`
	Title  string `json:"title"`
	Column Column `json:"column"`
}

// PageRequest asks for a page of the feed.
type PageRequest struct {
	// Cursor is the last page's next. Without it, the page is the newest.
	Cursor *int `json:"cursor"`
	Limit  int  `json:"limit" default:"15" validate:"min=1,max=100"`
}

// A Page is part of the feed, newest first.
type Page struct {
	Entries []Entry `json:"entries"`
	// Next is null on the last page.
	Next *int `json:"next"`
	// Position is where activity.watch starts, to miss nothing that came after this page was read.
	Position string `json:"position"`
}

func (s *server) listActivity(ctx signedIn, in PageRequest) (Page, error) {
	// The position comes first, so that no change can fall between it and the entries.
	position, err := s.activity.Position(ctx, boardKey)
	if err != nil {
		return Page{}, err
	}
	d, err := store.Load[document](ctx, s.data, boardKey)
	if err != nil {
		return Page{}, unavailable(err)
	}

	page := Page{Position: position}
	for _, entry := range slices.Backward(d.Activity) {
		if len(page.Entries) == in.Limit {
			page.Next = &page.Entries[in.Limit-1].ID
			break
		}
		if in.Cursor == nil || entry.ID < *in.Cursor {
			page.Entries = append(page.Entries, entry)
		}
	}
	return page, nil
}

func (s *server) watchActivity(ctx signedIn, _ procedure.None, out *procedure.Stream[Entry]) error {
	return s.activity.Forward(ctx, boardKey, out)
}
