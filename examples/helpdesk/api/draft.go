package api

import (
	"fmt"
	"strings"
	"time"

	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/procedure"
)

// draft is a stand-in for a language model: it fills in a fixed text, and sends that a word at a time.
// A real one would pass ctx to the model's client, so that Stop on the page stops the model too.
func (s *server) draft(ctx signedIn, in TicketID, out *procedure.Stream[string]) error {
	ticket, err := s.queries.GetTicket(ctx, db.GetTicketParams{Company: ctx.State.Company, ID: in.ID})
	if err != nil {
		return err
	}
	text := fmt.Sprintf("Thank you for writing to us about “%s”. We are looking into it, "+
		"and you will hear from us within one working day.\n\n%s, %s",
		ticket.Subject, ctx.State.Name, ctx.State.companyName)

	for word := range strings.SplitAfterSeq(text, " ") {
		if err := out.Send(word); err != nil {
			return err
		}
		select {
		case <-time.After(60 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
