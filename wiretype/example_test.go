package wiretype_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
)

type Payment interface{ isPayment() }

type Card struct {
	Last4 string `json:"last4" validate:"len=4"`
}

type Bank struct {
	IBAN string `json:"iban"`
}

func (Card) isPayment()  {}
func (*Bank) isPayment() {}

func init() {
	wiretype.Union[Payment]("type", wiretype.Case[Card]("card"), wiretype.Case[*Bank]("bank"))
}

func pay(_ context.Context, payment Payment) (string, error) {
	switch payment := payment.(type) {
	case Card:
		return "card ending in " + payment.Last4, nil
	case *Bank:
		return "account " + payment.IBAN, nil
	}
	return "", fmt.Errorf("unhandled payment %T", payment)
}

func ExampleUnion() {
	app := router.Must(router.Tree{"pay": procedure.Mutation(procedure.New(), pay)})
	ctx := context.Background()

	var payment Payment = Card{Last4: "4242"}
	fmt.Println(router.Call[string](ctx, app, "pay", &payment))
	fmt.Println(router.Call[string](ctx, app, "pay", json.RawMessage(`{"iban":"DE89","type":"bank"}`)))
	// Output:
	// card ending in 4242 <nil>
	// account DE89 <nil>
}

func init() {
	wiretype.SQLNulls()
}

type Profile struct {
	Nickname sql.NullString  `json:"nickname" validate:"max=20"` // string | null
	Age      sql.Null[int16] `json:"age" validate:"min=0"`       // number | null
}

func ExampleSQLNulls() {
	echo := func(_ context.Context, in Profile) (Profile, error) { return in, nil }
	app := router.Must(router.Tree{"echo": procedure.Query(procedure.New(), echo)})

	profile, err := router.Call[json.RawMessage](context.Background(), app, "echo", json.RawMessage(`{"age":36}`))
	fmt.Println(string(profile), err)
	// Output: {"nickname":null,"age":36} <nil>
}

// Money stands for a type from another module, whose fields are hidden.
type Money struct{ cents int64 }

func (m Money) Cents() int64 { return m.cents }

func MoneyOf(cents int64) (Money, error) {
	if cents > 1e12 {
		return Money{}, errors.New("too much money")
	}
	return Money{cents: cents}, nil
}

func init() {
	wiretype.Convert(func(m Money) (int64, error) { return m.Cents(), nil }, MoneyOf)
}

func ExampleConvert() {
	double := func(_ context.Context, in Money) (Money, error) { return MoneyOf(2 * in.Cents()) }
	app := router.Must(router.Tree{"double": procedure.Query(procedure.New(), double)})

	fmt.Println(router.Call[int](context.Background(), app, "double", 250))
	// Output: 500 <nil>
}
