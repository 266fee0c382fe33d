package wiretype_test

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/wiretype"
)

type (
	// Amount is a decimal that keeps its text.
	Amount string
	// Status is an enum whose constants another package has.
	Status string
	// Level is an enum that travels by name.
	Level int
	// Stamp writes its own JSON, which is a time.
	Stamp struct{ time.Time }
	// Span travels as a struct that has rules.
	Span struct{ from, to int }
	// SpanWire is that struct.
	SpanWire struct {
		From int `json:"from" validate:"min=0"`
		To   int `json:"to" validate:"gtfield=From"`
	}
	// Set travels as a list.
	Set struct{ members []string }
)

var levelNames = []string{"low", "high"}

func init() {
	wiretype.Decimal[Amount]()
	wiretype.Decimal[big.Int]()
	wiretype.Enum[Status]("open", "closed")
	wiretype.As[Stamp, time.Time]()
	wiretype.Enum[Level](0, 1)
	wiretype.Convert(
		func(level Level) (string, error) { return levelNames[level], nil },
		func(name string) (Level, error) { return map[string]Level{"low": 1, "high": 2}[name] - 1, nil })
	wiretype.Convert(func(u *url.URL) (string, error) { return u.String(), nil }, url.Parse)
	wiretype.Convert(
		func(s Span) (SpanWire, error) {
			if s.from < 0 {
				return SpanWire{}, errors.New("the span is broken")
			}
			return SpanWire{From: s.from, To: s.to}, nil
		},
		func(w SpanWire) (Span, error) { return Span{from: w.From, to: w.To}, nil })
	wiretype.Convert(
		func(s Set) ([]string, error) { return s.members, nil },
		func(members []string) (Set, error) { return Set{members: members}, nil })
}

func TestANullableTypeBehavesAsAPointer(t *testing.T) {
	type input struct {
		Name  sql.NullString     `json:"name" validate:"min=2"`
		State sql.Null[Status]   `json:"state,omitzero"`
		At    sql.NullTime       `json:"at,omitempty"`
		IDs   []sql.NullInt64    `json:"ids,omitempty" validate:"dive,gt=0"`
		Big   sql.NullInt64      `json:"big,string,omitempty"` //nolint:staticcheck // it is declared a number
		Seats sql.NullInt32      `json:"seats,omitempty" validate:"required_if=State open"`
		Cost  sql.Null[Money]    `json:"cost,omitempty" validate:"max=100"`
		Tries sql.Null[uint8]    `json:"tries,omitempty" validate:"required_with=At"`
		Patch optionalNullString `json:"patch"`
	}
	assertEchoes[input](t, [][2]string{
		{`{}`, `{"name":null}`},
		{`{"name":null,"state":null,"ids":[null,1],"patch":null}`, `{"name":null,"ids":[null,1],"patch":null}`},
		{`{"name":"ab","big":"9007199254740993","cost":0}`, `{"name":"ab","big":"9007199254740993","cost":0}`},
		{`{"name":""}`, `[name]: must be at least 2 characters long`},
		{`{"name":{"String":"ab","Valid":true}}`, `[name]: must be a string`},
		{`{"state":"done"}`, `[state]: must be one of: "open", "closed"`},
		{`{"state":"open"}`, `[seats]: is required when state is "open"`},
		{`{"at":"2026-03-24T00:00:00Z"}`, `[tries]: is required along with at`},
		{`{"ids":[0]}`, `[ids 0]: must be more than 0`},
		{`{"cost":101}`, `[cost]: must be at most 100`},
	})

	type demanding struct {
		Name sql.NullString `json:"name" validate:"required"`
		Size sql.NullInt32  `json:"size" default:"5"`
	}
	assertEchoes[demanding](t, [][2]string{
		{`{"name":"a"}`, `{"name":"a","size":5}`},
		{`{"name":"a","size":null}`, `{"name":"a","size":null}`},
		{`{"name":null}`, `[name]: is required`},
		{`{"name":""}`, `[name]: must not be empty`},
	})
}

type optionalNullString = procedure.Optional[sql.NullString]

func TestDecimals(t *testing.T) {
	type input struct {
		Price Amount         `json:"price" validate:"gt=0,max=99.99"`
		Count *big.Int       `json:"count,omitempty" validate:"ne=7"`
		Rates map[Amount]int `json:"rates,omitempty"`
		Parts []Amount       `json:"parts,omitempty" validate:"dive,min=0.01"`
	}
	assertEchoes[input](t, [][2]string{
		{`{"price":"12.50","count":"123456789012345678901"}`, `{"price":"12.50","count":"123456789012345678901"}`},
		{`{"price":0.10000000000000000001,"count":1e3}`, `{"price":"0.10000000000000000001","count":"1000"}`},
		{`{"price":"99.990","count":"010","rates":{"1e1":1}}`, `{"price":"99.990","count":"10","rates":{"10":1}}`},
		{`{"price":"0.00"}`, `[price]: must be more than 0`},
		{`{"price":"99.9900000000000000001"}`, `[price]: must be at most 99.99`},
		{`{"price":null}`, `[price]: must not be null`},
		{`{"price":"NaN"}`, `[price]: must be a decimal number, such as 12.50`},
		{`{"price":1e999999999999}`, `[price]: must have at most 1000 digits`},
		{`{"price":"1e-1001"}`, `[price]: must have at most 1000 digits`},
		{`{"price":"` + strings.Repeat("1", 1001) + `"}`, `[price]: must have at most 1000 digits`},
		{`{"price":1,"count":1.5}`, `[count]: must be a whole number, such as 1250`},
		{`{"price":1,"count":"0x10"}`, `[count]: must be a whole number, such as 1250`},
		{`{"price":1,"count":7.0}`, `[count]: must not be 7`},
		{`{"price":1,"parts":[1,"0.009"]}`, `[parts 1]: must be at least 0.01`},
		{`{"price":1,"rates":{"x":1}}`, `[rates x]: as a key, must be a decimal number, such as 12.50`},
	})
	assert.ErrorContains(t, resultError(t, input{Price: "cheap"}), "field input.Price")

	type between struct {
		Low  big.Int `json:"low"`
		High big.Int `json:"high" validate:"gtfield=Low"`
	}
	assertEchoes[between](t, [][2]string{
		{`{"low":-100,"high":5}`, `{"low":"-100","high":"5"}`},
		{`{"low":5,"high":-100}`, `[high]: must be greater than low`},
	})
}

func TestConversions(t *testing.T) {
	type input struct {
		Cost   Money           `json:"cost" default:"5" validate:"min=1"`
		Limit  *Money          `json:"limit,omitempty" validate:"gtefield=Cost"`
		Link   *url.URL        `json:"link,omitempty" validate:"http_url"`
		Span   Span            `json:"span,omitzero"`
		Set    Set             `json:"set,omitempty" validate:"max=2,dive,alpha"`
		Levels map[Level]Level `json:"levels,omitempty"`
	}
	const full = `{"cost":1,"limit":2,"link":"https://example.com/a","span":{"from":1,"to":2},"set":["a"],"levels":{"low":"high"}}`
	assertEchoes[input](t, [][2]string{
		{full, full},
		{`{"link":null,"set":[]}`, `{"cost":5}`},
		{`{"cost":0}`, `[cost]: must be at least 1`},
		{`{"cost":null}`, `[cost]: must not be null`},
		{`{"cost":2000000000000}`, `[cost]: is not a valid value`},
		{`{"limit":4}`, `[limit]: must be at least cost`},
		{`{"link":"javascript:alert(1)"}`, `[link]: must be an http or https URL`},
		{`{"span":{"from":2,"to":1}}`, `[span to]: must be greater than from`},
		{`{"set":["a","b","c","d"]}`, `[set]: must have at most 2 items`},
		{`{"set":["a","1"]}`, `[set 1]: must contain only the letters a to z`},
		{`{"levels":{"low":"mid"}}`, `[levels low]: must be one of: "low", "high"`},
		{`{"levels":{"mid":"low"}}`, `[levels mid]: as a key, must be one of: "low", "high"`},
	})
	assert.ErrorContains(t, resultError(t, input{Span: Span{from: -1}}), "the span is broken")
	assert.ErrorContains(t, resultError[Level](t, 2), "wiretype.Enum")
}

func TestATypeThatMarshalsItselfIsHeldToItsWireType(t *testing.T) {
	assertEchoes[[]Stamp](t, [][2]string{
		{`["2026-03-24T13:45:30Z"]`, `["2026-03-24T13:45:30Z"]`},
		{`[null]`, `[0]: must not be null`},
		{`["today"]`, `[0]: must be a date and time in RFC 3339 form, such as 2026-03-24T13:45:30Z`},
	})
}

// Ticket is a number that marshals itself as a string.
type Ticket struct{ n int }

func (k Ticket) MarshalJSON() ([]byte, error) { return json.Marshal(strconv.Itoa(k.n)) }

func (k *Ticket) UnmarshalJSON(data []byte) error {
	_, err := fmt.Sscanf(string(data), `"%d"`, &k.n)
	return err
}

func TestRulesAboutFormApplyToTheWireString(t *testing.T) {
	type input struct {
		Host   netip.Addr `json:"host" validate:"ipv4"`
		Ticket Ticket     `json:"ticket" validate:"number"`
	}
	assertEchoes[input](t, [][2]string{
		{`{"host":"192.0.2.1","ticket":"7"}`, `{"host":"192.0.2.1","ticket":"7"}`},
		{`{"host":"::1","ticket":"-7"}`, `[host]: must be an IPv4 address; [ticket]: must contain only digits`},
	})

	_, err := echoRouter[struct {
		Ticket Ticket `validate:"gt=0"`
	}]()
	assert.ErrorContains(t, err, "declare wiretype.Decimal[wiretype_test.Ticket]()")
}

type (
	clash struct {
		Type string `json:"type"`
	}
	word      string
	spare     interface{ spare() }
	spareCase struct{}
	usedEarly string
)

func (clash) spare()     {}
func (word) spare()      {}
func (spareCase) spare() {}

func TestMistakesPanicWithTheCure(t *testing.T) {
	_, err := echoRouter[[]usedEarly]()
	require.NoError(t, err)
	good := wiretype.Case[spareCase]("a")
	tests := []struct {
		name, want string
		declare    func()
	}{
		{"too late", "declare it in the init function of an imported package", func() { wiretype.Enum[usedEarly]("a") }},
		{"other values", "keep one of the two", func() { wiretype.Enum[Status]("open") }},
		{"no values", "list at least one", func() { wiretype.Enum[word]() }},
		{"another form", "an earlier Decimal", func() { wiretype.As[big.Int, int64]() }},
		{"a second Convert", "an earlier Convert", func() {
			wiretype.Convert(func(m Money) (int64, error) { return m.Cents(), nil }, MoneyOf)
		}},
		{"a built-in type", "define a type of your own", wiretype.Decimal[string]},
		{"a decimal without text", "Convert it to a string type", wiretype.Decimal[clash]},
		{"As for a plain type", "use Convert", wiretype.As[clash, string]},
		{"no interface", "is no interface", func() { wiretype.Union[clash]("type", good) }},
		{"no cases", "list at least one", func() { wiretype.Union[spare]("type") }},
		{"no struct", "make it a field of a struct", func() { wiretype.Union[spare]("type", wiretype.Case[word]("a")) }},
		{"one tag twice", "give each its own", func() { wiretype.Union[spare]("kind", good, wiretype.Case[clash]("a")) }},
		{"a field like the tag", "clash.Type is named like the tag", func() {
			wiretype.Union[spare]("type", wiretype.Case[clash]("a"))
		}},
		{"a missing pointer", "write Case[*wiretype_test.Bank]", func() {
			wiretype.Union[Payment]("type", wiretype.Case[Bank]("bank"))
		}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			defer func() { assert.Contains(t, fmt.Sprint(recover()), tt.want) }()
			tt.declare()
		})
	}
}

func TestTheSameDeclarationIsHarmlessEvenAfterUse(t *testing.T) {
	_, err := echoRouter[struct {
		Amount  Amount
		Status  Status
		Stamp   Stamp
		Payment Payment
		Name    sql.NullString
	}]()
	require.NoError(t, err)
	assert.NotPanics(t, func() {
		wiretype.SQLNulls()
		wiretype.Decimal[Amount]()
		wiretype.Enum[Status]("closed", "open")
		wiretype.As[Stamp, time.Time]()
		wiretype.Union[Payment]("type", wiretype.Case[*Bank]("bank"), wiretype.Case[Card]("card"))
	})
}
