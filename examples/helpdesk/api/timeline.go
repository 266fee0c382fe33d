package api

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/pubsub"
)

// A Thread is a ticket with its timeline, oldest entry first.
type Thread struct {
	Ticket   db.Ticket `json:"ticket"`
	Timeline []Entry   `json:"timeline"`
}

// An Entry is a Reply, a Note or a StatusChange.
type Entry interface{ isEntry() }

// Stamp is what every entry has.
type Stamp struct {
	ID     int64     `json:"id"`
	Author string    `json:"author"`
	At     time.Time `json:"at"`
}

func (Stamp) isEntry() {}

// A Reply is an answer to the customer.
type Reply struct {
	Stamp
	Body  string                  `json:"body"`
	Files []db.ListAttachmentsRow `json:"files"`
}

// A Note is for staff only.
type Note struct {
	Stamp
	Body string `json:"body"`
}

// A StatusChange moved the ticket to another queue.
type StatusChange struct {
	Stamp
	To db.Status `json:"to"`
}

func (s *server) getThread(ctx signedIn, in TicketID) (Thread, error) {
	return s.loadThread(ctx, db.GetTicketParams{Company: ctx.State.Company, ID: in.ID})
}

func (s *server) threadScope(ctx signedIn, in TicketID) (db.GetTicketParams, error) {
	current, err := s.loadSession(ctx, ctx.State.tokenHash)
	return db.GetTicketParams{Company: current.Company, ID: in.ID}, err
}

// threadKeys is coarse: any change in the company runs the query again. An equal result is not sent.
func (s *server) threadKeys(scope db.GetTicketParams) []pubsub.Key {
	return []pubsub.Key{s.changes.Key(scope.Company)}
}

func (s *server) loadThread(ctx context.Context, scope db.GetTicketParams) (Thread, error) {
	ticket, err := s.queries.GetTicket(ctx, scope)
	if err != nil {
		return Thread{}, err
	}
	entries, err := s.queries.ListEntries(ctx, db.ListEntriesParams{Company: scope.Company, TicketID: scope.ID})
	if err != nil {
		return Thread{}, err
	}
	files, err := s.queries.ListAttachments(ctx, db.ListAttachmentsParams{Company: scope.Company, TicketID: scope.ID})
	if err != nil {
		return Thread{}, err
	}
	filesOf := map[int64][]db.ListAttachmentsRow{}
	for _, file := range files {
		filesOf[file.EntryID] = append(filesOf[file.EntryID], file)
	}

	thread := Thread{Ticket: ticket}
	for _, row := range entries {
		stamp := Stamp{ID: row.ID, Author: row.Author, At: row.CreatedAt.Time}
		var entry Entry
		switch row.Kind {
		case db.EntryKindReply:
			entry = Reply{Stamp: stamp, Body: row.Body.String, Files: filesOf[row.ID]}
		case db.EntryKindNote:
			entry = Note{Stamp: stamp, Body: row.Body.String}
		case db.EntryKindStatus:
			entry = StatusChange{Stamp: stamp, To: row.Status.Status}
		}
		thread.Timeline = append(thread.Timeline, entry)
	}
	return thread, nil
}

// addEntry adds to a ticket's timeline in the caller's name, and returns the entry's id.
func (s *server) addEntry(ctx signedIn, entry db.CreateEntryParams) (int64, error) {
	entry.Company = ctx.State.Company
	entry.Author = ctx.State.Name
	id, err := s.queries.CreateEntry(ctx, entry)
	if err != nil {
		return 0, err
	}
	return id, s.changed(ctx, entry.TicketID)
}

// NewNote is a note for a ticket.
type NewNote struct {
	TicketID
	Body string `json:"body" validate:"notblank,max=5000"`
}

func (s *server) addNote(ctx signedIn, in NewNote) (int64, error) {
	body := pgtype.Text{String: in.Body, Valid: true}
	return s.addEntry(ctx, db.CreateEntryParams{TicketID: in.ID, Kind: db.EntryKindNote, Body: body})
}
