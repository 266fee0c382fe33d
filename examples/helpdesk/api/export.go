package api

import (
	"context"
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/procedure"
)

func (s *server) export(ctx signedIn, _ procedure.None) (procedure.File, error) {
	return procedure.File{
		Name:        ctx.State.Company + "-tickets.csv",
		ContentType: "text/csv; charset=utf-8",
		Body:        procedure.Produce(func(w io.Writer) error { return s.writeCSV(ctx, w, ctx.State.Company) }),
	}, nil
}

// writeCSV reads a page at a time, so a slow download holds neither memory nor a connection.
func (s *server) writeCSV(ctx context.Context, w io.Writer, company string) error {
	out := csv.NewWriter(w)
	rows := [][]string{{"id", "subject", "customer", "status", "priority", "created"}}
	page := db.ListTicketsAfterParams{Company: company}
	for len(rows) > 0 {
		if err := out.WriteAll(rows); err != nil {
			return err
		}
		tickets, err := s.queries.ListTicketsAfter(ctx, page)
		if err != nil {
			return err
		}
		rows = nil
		for _, t := range tickets {
			rows = append(rows, []string{
				strconv.FormatInt(t.ID, 10), asText(t.Subject), asText(t.Customer),
				string(t.Status), string(t.Priority), t.CreatedAt.Time.UTC().Format(time.RFC3339),
			})
			page.After = t.ID
		}
	}
	return nil
}

// asText keeps a spreadsheet from running a customer's words as a formula.
func asText(cell string) string {
	if strings.IndexAny(cell, "=+-@\t\r") == 0 {
		return "'" + cell
	}
	return cell
}
