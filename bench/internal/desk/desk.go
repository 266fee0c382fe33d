// Package desk holds the rows of a support desk, in the types that sqlc writes for pgx.
package desk

import (
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
)

// Token signs the benchmark's one user in.
const Token = "c2VjcmV0LXRva2VuLW9mLWFkYQ"

// Users holds each user's name, by token.
var Users = map[string]string{Token: "ada"}

// A Ticket is a row of the table tickets, with its jsonb column read into a union.
type Ticket struct {
	ID        pgtype.UUID        `json:"id"`
	Number    int64              `json:"number"`
	Subject   string             `json:"subject"`
	Assignee  pgtype.Text        `json:"assignee"`
	Rating    pgtype.Int4        `json:"rating"`
	CreatedAt pgtype.Timestamptz `json:"createdAt"`
	ClosedAt  pgtype.Timestamptz `json:"closedAt"`
	Source    Source             `json:"source"`
}

// A Source is how a ticket came in: an [Email] or a [Chat].
type Source interface{ isSource() }

// An Email is a ticket's first message.
type Email struct {
	From string `json:"from"`
}

// A Chat is the conversation in which a ticket began.
type Chat struct {
	Page     string `json:"page"`
	Messages int    `json:"messages"`
}

func (Email) isSource() {}
func (Chat) isSource()  {}

// Tickets returns 50 rows.
func Tickets() []Ticket {
	created := time.Date(2026, 1, 2, 3, 4, 5, 678901000, time.UTC)
	rows := make([]Ticket, 50)
	for i := range rows {
		rows[i] = Ticket{
			ID:        pgtype.UUID{Bytes: [16]byte{0x3f, 0x2b, 15: byte(i)}, Valid: true},
			Number:    int64(1000 + i),
			Subject:   fmt.Sprintf("The invoice for order %d shows the wrong address", i),
			Assignee:  pgtype.Text{String: "ada", Valid: i%3 > 0},
			Rating:    pgtype.Int4{Int32: 4, Valid: i%4 == 0},
			CreatedAt: pgtype.Timestamptz{Time: created, Valid: true},
			ClosedAt:  pgtype.Timestamptz{Time: created.Add(time.Hour), Valid: i%4 == 0},
			Source:    Email{From: fmt.Sprintf("customer%d@example.com", i)},
		}
		if i%2 == 1 {
			rows[i].Source = Chat{Page: "/billing", Messages: i}
		}
	}
	return rows
}

// TaggedTickets returns the same rows with each source's tag in a field, which is the cheapest
// way to have encoding/json write a union.
func TaggedTickets() []Ticket {
	type taggedEmail struct {
		Type string `json:"type"`
		Email
	}
	type taggedChat struct {
		Type string `json:"type"`
		Chat
	}
	rows := Tickets()
	for i, row := range rows {
		switch source := row.Source.(type) {
		case Email:
			rows[i].Source = taggedEmail{Type: "email", Email: source}
		case Chat:
			rows[i].Source = taggedChat{Type: "chat", Chat: source}
		}
	}
	return rows
}
