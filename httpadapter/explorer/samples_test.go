package explorer_test

import (
	"encoding/json"
	"math/big"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/httpadapter/explorer"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type strs struct {
	Email    string `validate:"required,email"`
	Either   string `validate:"uuid|ipv6"`
	Long     string `validate:"min=20,max=30"`
	Short    string `validate:"lt=3"`
	Pin      string `validate:"len=6,numeric"`
	Code     string `validate:"uppercase,len=3"`
	Key      string `validate:"startswith=sk_,endswith=!,len=16"`
	Day      string `validate:"datetime=2006-01-02"`
	Size     string `validate:"oneof='extra large' small"`
	Currency string `validate:"iso4217"`
	Custom   string `validate:"shouted"`
}

type nums struct {
	Age      uint8         `validate:"gte=18,lte=130"`
	Below    int           `validate:"lt=-5"`
	Fraction float64       `validate:"gt=0,lt=1"`
	Pick     int           `validate:"oneof=5 7"`
	Big      int64         `json:",string" validate:"min=9007199254740993"`
	Wait     time.Duration `validate:"min=1h"`
	Agreed   bool          `validate:"eq=true"`
}

type related struct {
	Password string `validate:"min=12"`
	Again    string `validate:"eqfield=Password"`
	Old      string `validate:"nefield=Password"`
	From     time.Time
	Until    time.Time `validate:"gtfield=From"`
	Born     time.Time `validate:"lt"`
	Phone    *string   `validate:"required_with=Password,e164"`
	Fax      *string   `validate:"excluded_with=Phone"`
}

type nested struct {
	Emails []string     `validate:"min=3,unique,dive,email"`
	Counts map[int]uint `validate:"len=2,dive,min=5"`
	Hosts  map[netip.Addr]int
	Pair   [2]nums
	Addr   netip.Addr
	Huge   *big.Int
	Data   []byte `validate:"len=16"`
	Any    any
	Note   procedure.Optional[string] `validate:"min=10"`
	Next   *nested
}

type endless map[string]endless

type example struct{ JSON, Unmet string }

func examplesOf(t *testing.T, app *router.Router) (least, most example) {
	t.Helper()
	_, body := fetch(t, explorer.New(app, "/rpc"), "GET", "/catalog.json")
	var catalog struct {
		Procedures []struct{ Example, FullExample example }
	}
	require.NoError(t, json.Unmarshal([]byte(body), &catalog))
	return catalog.Procedures[0].Example, catalog.Procedures[0].FullExample
}

func TestExamplesAreValid(t *testing.T) {
	shouted := router.WithRule("shouted", "must be shouted", func(f validator.FieldLevel) bool {
		return f.Field().String() == strings.ToUpper(f.Field().String())
	})
	for name, p := range map[string]*procedure.Procedure{
		"strings": query[strs](), "numbers": query[nums](), "cross-field rules": query[related](),
		"containers": query[nested](), "a tree": query[folder](), "a map of itself": query[endless](),
		"an enum": query[color](), "a list": query[[]int](), "a pointer": query[*strs](), "nothing": query[procedure.None](),
	} {
		t.Run(name, func(t *testing.T) {
			app := router.Must(router.Tree{"p": p}, shouted)
			least, most := examplesOf(t, app)
			for _, e := range []example{least, most} {
				assert.Empty(t, e.Unmet)
				var input any
				if e.JSON != "" {
					input = json.RawMessage(e.JSON)
				}
				_, err := router.Call[any](t.Context(), app, "p", input)
				assert.NoError(t, err, e.JSON)
			}
		})
	}
}

func TestExampleAdmitsWhatItCannotGuess(t *testing.T) {
	type input struct {
		Tags   []string `json:"tags"`
		Secret string   `json:"secret" validate:"magic"`
	}
	for want, check := range map[string]func(reflect.Value) bool{
		"secret must be the magic word": func(v reflect.Value) bool { return v.String() == "please" },
		"checking it caused a panic":    func(v reflect.Value) bool { return v.Len() > 0 && v.String()[10_000] == 'x' },
	} {
		magic := router.WithRule("magic", "must be the magic word", func(f validator.FieldLevel) bool { return check(f.Field()) })
		least, _ := examplesOf(t, router.Must(router.Tree{"p": query[input]()}, magic))
		assert.Equal(t, example{`{"tags":["example"],"secret":"example"}`, want}, least)
	}
}

func TestExampleGivesUpOnATypeThatRequiresItself(t *testing.T) {
	type hydra struct {
		Heads []hydra `validate:"min=9"`
	}
	least, _ := examplesOf(t, router.Must(router.Tree{"p": query[hydra]()}))
	assert.Equal(t, example{Unmet: "its rules ask for too many values"}, least)
}
