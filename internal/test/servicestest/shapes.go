package servicestest

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"time"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/wiretype"
)

// A Payment is a declared union of [Card] and *[Bank].
type Payment interface{ isPayment() }

// A Card is the case "card" of a [Payment].
type Card struct {
	Expires time.Time `json:"expires"`
}

// A Bank is the case "bank" of a [Payment].
type Bank struct {
	IBAN string `json:"iban"`
}

func (Card) isPayment()  {}
func (*Bank) isPayment() {}

// Money travels as its number of cents, which must not be negative.
type Money struct{ cents int64 }

// A Day travels as a time.
type Day struct{ start time.Time }

// A Row has a field of each kind of declaration that is lowered to plain types.
type Row struct {
	Name  sql.NullString `json:"name" validate:"max=5" volex:"1"`
	Seen  sql.NullTime   `json:"seen" volex:"2"`
	Price Money          `json:"price" validate:"max=100" volex:"3"`
	Days  []Day          `json:"days" volex:"4"`
}

func init() {
	wiretype.SQLNulls()
	wiretype.Union[Payment]("type", wiretype.Case[Card]("card"), wiretype.Case[*Bank]("bank"))
	wiretype.Convert(
		func(m Money) (int64, error) { return m.cents, nil },
		func(cents int64) (Money, error) {
			if cents < 0 {
				return Money{}, errors.New("a debt")
			}
			return Money{cents: cents}, nil
		})
	wiretype.Convert(
		func(d Day) (time.Time, error) { return d.start, nil },
		func(start time.Time) (Day, error) { return Day{start: start}, nil })
}

// TakesFile returns a mutation whose input has a file.
func TakesFile(opts ...procedure.Option) *procedure.Procedure {
	type attach struct {
		File *procedure.File `json:"file" volex:"1"`
	}
	return procedure.Mutation(procedure.New(), func(context.Context, attach) (bool, error) { return true, nil }, opts...)
}

// ReturnsFile returns a query whose result is a file.
func ReturnsFile(opts ...procedure.Option) *procedure.Procedure {
	export := func(context.Context, procedure.None) (procedure.File, error) {
		return procedure.File{Name: "a.txt", Body: strings.NewReader("a")}, nil
	}
	return procedure.Query(procedure.New(), export, opts...)
}

// StreamsAnswer returns a streaming mutation that sends "a" and "b".
func StreamsAnswer(opts ...procedure.Option) *procedure.Procedure {
	ask := func(_ context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		return errors.Join(out.Send("a"), out.Send("b"))
	}
	return procedure.StreamingMutation(procedure.New(), ask, opts...)
}
