package api

import (
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/examples/helpdesk/db"
)

// TicketID names a ticket of the caller's company.
type TicketID struct {
	ID int64 `json:"id"`
}

// NewTicket is a customer's question.
type NewTicket struct {
	Subject  string      `json:"subject" validate:"notblank,max=120"`
	Customer string      `json:"customer" validate:"email,max=200"`
	Question string      `json:"question" validate:"notblank,max=5000"`
	Priority db.Priority `json:"priority" default:"normal"`
	DueOn    pgtype.Date `json:"dueOn"`
}

// changed tells the company's live queries about a ticket. The event is part of the call's transaction.
func (s *server) changed(ctx signedIn, ticket int64) error {
	return s.changes.Publish(ctx, ctx.State.Company, ticket)
}

func (s *server) createTicket(ctx signedIn, in NewTicket) (db.Ticket, error) {
	ticket, err := s.queries.CreateTicket(ctx, db.CreateTicketParams{
		Company:  ctx.State.Company,
		Subject:  in.Subject,
		Customer: in.Customer,
		Question: in.Question,
		Priority: in.Priority,
		DueOn:    in.DueOn,
	})
	if err != nil {
		return db.Ticket{}, err
	}
	return ticket, s.changed(ctx, ticket.ID)
}

// NewStatus moves a ticket to another queue.
type NewStatus struct {
	TicketID
	Status db.Status `json:"status"`
}

func (s *server) setStatus(ctx signedIn, in NewStatus) (db.Ticket, error) {
	ticket, err := s.queries.SetStatus(ctx, db.SetStatusParams{Company: ctx.State.Company, ID: in.ID, Status: in.Status})
	if err != nil {
		return db.Ticket{}, err
	}
	_, err = s.addEntry(ctx, db.CreateEntryParams{
		TicketID: in.ID,
		Kind:     db.EntryKindStatus,
		Status:   db.NullStatus{Status: in.Status, Valid: true},
	})
	return ticket, err
}

// Assignment gives a ticket to someone, or to nobody.
type Assignment struct {
	TicketID
	AssigneeID pgtype.UUID `json:"assigneeId"`
}

func (s *server) assign(ctx signedIn, in Assignment) (db.Ticket, error) {
	ticket, err := s.queries.SetAssignee(ctx, db.SetAssigneeParams{
		Company:    ctx.State.Company,
		ID:         in.ID,
		AssigneeID: in.AssigneeID,
	})
	if err != nil {
		return db.Ticket{}, err
	}
	return ticket, s.changed(ctx, ticket.ID)
}
