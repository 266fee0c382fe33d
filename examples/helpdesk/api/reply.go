package api

import (
	"bytes"
	"io"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/procedure"
)

// NewReply is an answer to the customer.
type NewReply struct {
	TicketID
	Body  string           `json:"body" validate:"notblank,max=5000"`
	Files []procedure.File `json:"files,omitempty" validate:"max=3,maxsize=5MiB"`
}

// reply keeps the files in the database, so that they commit with the entry. Larger ones belong in an object store.
func (s *server) reply(ctx signedIn, in NewReply) (int64, error) {
	body := pgtype.Text{String: in.Body, Valid: true}
	entry, err := s.addEntry(ctx, db.CreateEntryParams{TicketID: in.ID, Kind: db.EntryKindReply, Body: body})
	if err != nil {
		return 0, err
	}
	for _, file := range in.Files {
		content, err := io.ReadAll(file.Body)
		if err != nil {
			return 0, err
		}
		err = s.queries.CreateAttachment(ctx, db.CreateAttachmentParams{
			Company:     ctx.State.Company,
			EntryID:     entry,
			Name:        file.Name,
			ContentType: file.ContentType,
			Content:     content,
		})
		if err != nil {
			return 0, err
		}
	}
	return entry, nil
}

// AttachmentID names a file of the caller's company.
type AttachmentID struct {
	ID pgtype.UUID `json:"id" validate:"required"`
}

func (s *server) getAttachment(ctx signedIn, in AttachmentID) (procedure.File, error) {
	file, err := s.queries.GetAttachment(ctx, db.GetAttachmentParams{Company: ctx.State.Company, ID: in.ID})
	if err != nil {
		return procedure.File{}, err
	}
	return procedure.File{
		Name:        file.Name,
		ContentType: file.ContentType,
		Size:        int64(len(file.Content)),
		Body:        bytes.NewReader(file.Content),
		ETag:        file.ID.String(), // a file never changes
		Inline:      strings.HasPrefix(file.ContentType, "image/"),
	}, nil
}
