package codegen_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"io"
	"math/big"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
	"github.com/treerpc/treerpc/wiretype/pgxtypes"
)

// This file is the zoo's second half: what package wiretype declares, files, and answers that stream.

func init() {
	wiretype.SQLNulls()
	pgxtypes.Register()
	wiretype.Decimal[Price]()
	wiretype.Decimal[Units]()
	wiretype.Enum(Season("dry"), Season("wet"))
	wiretype.As[Stamp, time.Time]()
	wiretype.Convert(
		func(m Money) (int32, error) { return m.Cents, nil },
		func(cents int32) (Money, error) { return Money{Cents: cents}, nil })
	wiretype.Convert(
		func(t Twig) ([]Twig, error) { return t.Twigs, nil },
		func(twigs []Twig) (Twig, error) { return Twig{Twigs: twigs}, nil })
	wiretype.Union[Payment]("type",
		wiretype.Case[Card]("card"), wiretype.Case[*Bank]("bank"), wiretype.Case[Cash]("it's cash"))
	wiretype.Union[Expr]("op.code", wiretype.Case[Literal]("literal"), wiretype.Case[Sum]("sum"))
}

// Declared has one of each.
type Declared struct {
	Sum      Sum                `json:"sum"` // a case is reached before its union
	Expr     Expr               `json:"expr"`
	Payment  Payment            `json:"payment"`
	Maybe    *Payment           `json:"maybe"`
	Unset    Payment            `json:"unset,omitempty"`
	Payments []Payment          `json:"payments"`
	ByName   map[string]Payment `json:"byName"`
	Card     Card               `json:"card"`

	Price  Price             `json:"price"`
	Prices map[Season]Price  `json:"prices"`
	Money  Money             `json:"money"`
	Twig   Twig              `json:"twig"`
	Stamp  Stamp             `json:"stamp"`
	Text   sql.NullString    `json:"text"`
	Leaf   sql.Null[Leaf]    `json:"leaf,omitzero"`
	Sums   []sql.Null[Money] `json:"sums"`
	ID     pgtype.UUID       `json:"id"`
	Day    pgtype.Date       `json:"day"`
}

type (
	// A Payment is a union with a case by value, one by pointer, and an empty one.
	Payment interface{ isPayment() }

	Card struct {
		Last4   string     `json:"last4" validate:"omitempty,max=12"`
		Expires *time.Time `json:"expires"`
	}
	Bank struct {
		IBAN     string  `json:"iban"`
		Fallback Payment `json:"fallback,omitempty"`
	}
	Cash struct{}

	Expr    interface{ isExpr() }
	Literal struct {
		Value Price `json:"value"`
	}
	Sum struct {
		Terms []Expr `json:"terms"`
	}

	Price  string
	Units  struct{ big.Int }
	Season string
	Money  struct{ Cents int32 }
	// A Twig travels as a list of itself, so the cycle has no name on the wire.
	Twig  struct{ Twigs []Twig }
	Stamp struct{ time.Time }
)

func (Card) isPayment()  {}
func (*Bank) isPayment() {}
func (Cash) isPayment()  {}
func (Literal) isExpr()  {}
func (Sum) isExpr()      {}

// A Badge writes its own JSON, but is read by its fields.
type Badge struct {
	Label string `json:"label"`
}

func (b Badge) MarshalJSON() ([]byte, error) { return json.Marshal(b.Label) }

type Badged struct {
	Badge Badge `json:"badge"`
}

// Formats has strings whose forms a schema can check.
type Formats struct {
	Units *Units          `json:"units" validate:"max=100"`
	Price Price           `json:"price,omitempty" validate:"gt=0,lte=99.99"`
	ID    pgtype.UUID     `json:"id"`
	Day   pgtype.Date     `json:"day"`
	Clock pgtype.Time     `json:"clock"`
	Span  pgtype.Interval `json:"span"`
}

type Attach struct {
	Ticket string           `json:"ticket"`
	Cover  *procedure.File  `json:"cover" validate:"minsize=2,maxsize=10,filetype=text/plain"`
	Pages  []procedure.File `json:"pages" validate:"min=1,max=2,maxsize=40"`
	Extras []procedure.File `json:"extras" validate:"omitempty,min=2"`
}

// declaredValue is opaqueValue for the types of this file.
func declaredValue(r *rand.Rand, v reflect.Value, depth int) any {
	caseOf := func(shallow any, others ...any) any {
		if depth > 5 {
			return shallow
		}
		c := reflect.New(reflect.TypeOf(pick(r, append(others, shallow)...))).Elem()
		if c.Kind() == reflect.Pointer {
			c.Set(reflect.New(c.Type().Elem()))
		}
		fill(r, reflect.Indirect(c), depth+1)
		return c.Interface()
	}
	switch v.Addr().Interface().(type) {
	case *Payment:
		return caseOf(Cash{}, Card{}, &Bank{})
	case *Expr:
		return caseOf(Literal{Value: "1"}, Sum{})
	case *Price:
		return pick[Price](r, "0", "-12.50", "123456789012345678901234567890.000000001")
	case *Season:
		return pick[Season](r, "dry", "wet")
	case *pgtype.Date:
		return pgtype.Date{Time: time.Date(1+r.IntN(9000), 2, 29, 0, 0, 0, 0, time.UTC), Valid: r.IntN(3) > 0}
	}
	return nil
}

// attach returns what the files hold.
func attach(_ context.Context, in Attach) (string, error) {
	files := in.Pages
	if in.Cover != nil {
		files = append(files, *in.Cover)
	}
	text := in.Ticket
	for _, file := range files {
		content, err := io.ReadAll(file.Body)
		if err != nil {
			return "", err
		}
		text += " " + file.Name + "=" + string(content)
	}
	return text, nil
}

func export(_ context.Context, name string) (procedure.File, error) {
	return procedure.File{Name: name, ContentType: "text/plain", Body: strings.NewReader("exported")}, nil
}

// spell sends a word's letters.
func spell(_ context.Context, word string, out *procedure.Stream[string]) error {
	for _, letter := range word {
		if letter == '!' {
			return &procedure.Error{Code: "DECLINED", Message: "Declined"}
		}
		if err := out.Send(string(letter)); err != nil {
			return err
		}
	}
	return nil
}

func declaredZoo() router.Tree {
	public := procedure.New()
	type declined struct {
		Payment Payment `json:"payment"`
	}
	errs := procedure.WithErrors(&procedure.Error{Code: "DECLINED", Message: "Declined", Details: declined{}})
	return router.Tree{
		"echo": procedure.Query(public, reflectBack[Declared]),
		"random": procedure.Query(public, func(_ context.Context, seed uint64) (Declared, error) {
			return randomOf[Declared](seed), nil
		}),
		"pay":     procedure.Mutation(public, reflectBack[Payment], errs),
		"formats": procedure.Query(public, reflectBack[Formats]),
		"badged":  procedure.Query(public, reflectBack[Badged]),
		"label":   procedure.Query(public, func(_ context.Context, b Badge) (string, error) { return b.Label, nil }),
		"attach":  procedure.Mutation(public, attach, procedure.WithMaxUpload(4000)),
		"export":  procedure.Query(public, export),
		"spell":   procedure.StreamingMutation(public, spell, errs),
		"watch": procedure.Subscription(public, func(context.Context, Payment, *procedure.Stream[Payment]) error {
			return errors.ErrUnsupported
		}, procedure.WithPositions()),
	}
}

// servedDeclaredZoo serves the native protocol at /, and a URL for each procedure under /api/rpc/.
func servedDeclaredZoo(t *testing.T) (*router.Router, *httptest.Server) {
	t.Helper()
	app := router.Must(declaredZoo())
	mux := http.NewServeMux()
	mux.Handle("/", httpadapter.New(app))
	mux.Handle("/api/rpc/", httpadapter.NewPerProcedure(app))
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return app, server
}
