package api

import (
	"context"
	"time"

	"github.com/treerpc/treerpc/examples/taskboard/store"
)

// Seed gives a board that has never been used some made-up tasks, and their history.
func Seed(ctx context.Context, data store.Store) error {
	day := func(n int) *string { return new(time.Now().AddDate(0, 0, n).Format(time.DateOnly)) }
	ada, ben, chen := new("ada"), new("ben"), new("chen")
	tasks := []Task{
		{Title: "Show prices in the buyer's currency", Column: Done, Priority: "normal", Assignee: chen},
		{Title: "Retry failed receipt emails", Column: Done, Priority: "high", Assignee: ben},
		{Title: "Remove the old cart page", Column: Done, Priority: "low", Assignee: ada},
		{Title: "Save cards for returning buyers", Notes: "Ask first, and let people remove a card from their account page.", Column: Doing, Priority: "high", Assignee: ada, Due: day(3)},
		{Title: "Translate the payment errors", Notes: "German, French and Japanese come first.", Column: Todo, Priority: "normal", Assignee: ben, Due: day(9)},
		{Title: "Fix rounding on split refunds", Notes: "Three refunds of a 10.00 order add up to 9.99.", Column: Doing, Priority: "high", Assignee: ben, Due: day(1)},
		{Title: "Load-test the order service", Column: Todo, Priority: "normal", Assignee: ben, Due: day(7)},
		{Title: "Write the release notes", Column: Todo, Priority: "low"},
		{Title: "Check the address form with a screen reader", Column: Doing, Priority: "normal", Assignee: chen},
		{Title: "Offer gift wrapping", Notes: "The warehouse needs a flag on the packing slip.", Column: Todo, Priority: "low", Assignee: chen},
	}
	return store.Update(ctx, data, boardKey, 0, func(d *document) error {
		if d.Version > 0 {
			return nil
		}
		at := time.Now().Add(-10 * time.Hour)
		for i, task := range tasks {
			d.Version++
			at = at.Add(55 * time.Minute)
			d.record(people[i%3].Username, Created, d.add(task), at)
			if task.Column != Todo {
				d.Version++
				d.record(*task.Assignee, Moved, &d.Tasks[i], at.Add(20*time.Minute))
			}
		}
		return nil
	})
}
