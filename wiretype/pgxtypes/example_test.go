package pgxtypes_test

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
	"github.com/treerpc/treerpc/wiretype/pgxtypes"
	"github.com/treerpc/treerpc/wiretype/pgxtypes/internal/store"
)

func init() {
	pgxtypes.Register()
	wiretype.SQLNulls()                     // sqlc's NullMood
	wiretype.Enum(store.AllMoodValues()...) // one line for each enum
}

func ExampleRegister() {
	type Invoice struct {
		Total pgtype.Numeric `json:"total" validate:"required,gt=0"`
		DueOn pgtype.Date    `json:"dueOn"`
		Note  pgtype.Text    `json:"note" validate:"max=200"`
	}
	echo := func(_ context.Context, in Invoice) (Invoice, error) { return in, nil }
	app := router.Must(router.Tree{"echo": procedure.Query(procedure.New(), echo)})

	input := json.RawMessage(`{"total":19.90,"dueOn":"2026-03-24"}`)
	invoice, err := router.Call[json.RawMessage](context.Background(), app, "echo", input)
	fmt.Println(string(invoice), err)
	// Output: {"total":"19.90","dueOn":"2026-03-24","note":null} <nil>
}
