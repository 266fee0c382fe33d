package schema_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

func newValidator(t testing.TB) *schema.Validator {
	v := schema.NewValidator()
	require.NoError(t, v.Register("private", "must be a private address", func(fl validator.FieldLevel) bool {
		return fl.Field().Interface().(netip.Addr).IsPrivate()
	}))
	return v
}

func decodeIn[T any](t testing.TB, mode schema.Mode, text string) (T, error) {
	t.Helper()
	var v T
	model, err := schema.Of(reflect.TypeFor[T]())
	require.NoError(t, err)
	d := schema.Decoder{Mode: mode, Validator: newValidator(t), MaxDepth: 128, MaxFaults: 100}
	require.NoError(t, d.Validator.Verify(model))
	return v, d.Decode([]byte(text), model, reflect.ValueOf(&v).Elem())
}

func decode[T any](t testing.TB, text string) T {
	t.Helper()
	v, err := decodeIn[T](t, schema.Strict, text)
	require.NoError(t, err)
	return v
}

// faults returns "path code" for each fault.
func faults[T any](t testing.TB, text string) []string {
	t.Helper()
	_, err := decodeIn[T](t, schema.Strict, text)
	return summary(t, err)
}

func summary(t testing.TB, err error) []string {
	t.Helper()
	found, ok := errors.AsType[schema.Faults](err)
	require.True(t, ok || err == nil, "%v", err)
	var lines []string
	for _, f := range found {
		lines = append(lines, fmt.Sprint(f.Path, " ", f.Code))
	}
	return lines
}

type Color string

func (Color) Values() []Color { return []Color{"red", "green"} }

// Cents marshals itself as a string such as "1.50".
type Cents struct{ n int }

func (Cents) WireType() string { return "" }

func (c Cents) MarshalJSON() ([]byte, error) {
	if c.n < 0 {
		return []byte("-1"), nil // belies its wire type
	}
	return fmt.Appendf(nil, `"%d.%02d"`, c.n/100, c.n%100), nil
}

func (c *Cents) UnmarshalJSON(data []byte) error {
	var whole, part int
	_, err := fmt.Sscanf(string(data), `"%d.%d"`, &whole, &part)
	c.n = whole*100 + part
	return err
}

func TestPresence(t *testing.T) {
	type Embedded struct {
		Inner int `json:"inner"`
	}
	type input struct {
		Plain    bool                       `json:"plain"`
		Pointer  *int                       `json:"pointer"`
		Omit     int                        `json:"omit,omitempty" validate:"min=1"`
		ByRule   string                     `json:"byRule" validate:"omitempty,email"`
		Default  int                        `json:"default" default:"10" validate:"min=1"`
		List     []string                   `json:"list" default:"[\"a\"]"`
		Wait     time.Duration              `json:"wait" default:"2s"`
		Optional procedure.Optional[string] `json:"optional" validate:"min=2"`
		*Embedded
	}
	assert.Equal(t, input{Default: 10, List: []string{"a"}, Wait: 2 * time.Second}, decode[input](t, `{"plain":false}`))
	assert.Equal(t, procedure.Null[string](), decode[input](t, `{"plain":true,"optional":null,"pointer":null}`).Optional)
	assert.Equal(t, procedure.Some("ab"), decode[input](t, `{"plain":true,"optional":"ab"}`).Optional)
	assert.Equal(t, &Embedded{3}, decode[input](t, `{"plain":true,"inner":3}`).Embedded)

	decode[input](t, `{"plain":true}`).List[0] = "changed"
	assert.Equal(t, []string{"a"}, decode[input](t, `{"plain":true}`).List, "a default is not shared")

	for text, want := range map[string][]string{
		``:                                 {"[plain] required"},
		`null`:                             {"[plain] required"},
		`[]`:                               {"[] invalid_type"},
		`{"plain":null}`:                   {"[plain] required"},
		`{"plain":true,"omit":null}`:       {"[omit] required"},
		`{"plain":true,"omit":0}`:          {"[omit] min"},
		`{"plain":true,"default":0}`:       {"[default] min"},
		`{"plain":true,"byRule":""}`:       {"[byRule] email"},
		`{"plain":true,"optional":"a"}`:    {"[optional] min"},
		`{"plain":true,"list":[null]}`:     {"[list 0] required"},
		`{"plain":1,"omit":"x"}`:           {"[plain] invalid_type", "[omit] invalid_type"},
		`{"Plain":true}`:                   {"[plain] misspelled"},
		`{"plain":true,"by_rule":"a@b.c"}`: {"[byRule] misspelled"},
		`{"plain":true,"unknown":[{}]}`:    nil,
	} {
		assert.Equal(t, want, faults[input](t, text), text)
	}
	assert.Equal(t, []string{"[] required"}, faults[int](t, ``))
	assert.Nil(t, decode[*input](t, ``))
}

func TestRequiredMeansPresent(t *testing.T) {
	type input struct {
		N    int    `json:"n,omitempty" validate:"required"`
		Flag *bool  `json:"flag" validate:"required"`
		Text string `json:"text" validate:"required"`
	}
	assert.Empty(t, faults[input](t, `{"n":0,"flag":false,"text":"x"}`))
	assert.Equal(t, []string{"[n] required", "[flag] required", "[text] required"}, faults[input](t, `{"flag":null,"text":""}`))
}

func TestIntegersAreExact(t *testing.T) {
	for text, want := range map[string]int64{
		"9223372036854775807": math.MaxInt64, "-9223372036854775808": math.MinInt64, "9007199254740993": 9007199254740993,
		"1.0": 1, "1e2": 100, "-0": 0, "120e-1": 12, "0.0e999999999999": 0, "9.007199254740993e15": 9007199254740993,
	} {
		assert.Equal(t, want, decode[int64](t, text), text)
	}
	for _, text := range []string{"9223372036854775808", "-9223372036854775809", "1.5", "1e-1", "1e19", "1e999999999999", `"1"`, "true"} {
		assert.Equal(t, []string{"[] invalid_type"}, faults[int64](t, text), text)
	}
	assert.Equal(t, uint64(math.MaxUint64), decode[uint64](t, "18446744073709551615"))
	assert.NotEmpty(t, faults[uint64](t, "18446744073709551616"))
	assert.NotEmpty(t, faults[uint8](t, "256"))
	assert.NotEmpty(t, faults[uint8](t, "-1"))
	assert.NotEmpty(t, faults[float32](t, "1e39"))
}

func TestTypesWithTheirOwnForm(t *testing.T) {
	type input struct {
		ID    int64           `json:"id,string"`
		At    time.Time       `json:"at"`
		Blob  []byte          `json:"blob"`
		Addr  netip.Addr      `json:"addr" validate:"private"`
		Big   *big.Int        `json:"big"`
		Raw   json.RawMessage `json:"raw"`
		Color Color           `json:"color"`
		Price Cents           `json:"price"`
		Keys  map[Color]int   `json:"keys"`
		Pair  [2]int          `json:"pair"`
	}
	const text = `{"id":"9007199254740993","at":"2026-01-02T03:04:05Z","blob":"aGk=","addr":"10.0.0.1","big":123456789012345678901234567890,` +
		`"raw":{"a":[1]},"color":"red","price":"1.50","keys":{"green":1,"red":2},"pair":[1,2]}`
	again, err := schema.Marshal(nil, decode[input](t, text))
	require.NoError(t, err)
	assert.Equal(t, text, string(again))

	_, err = decodeIn[input](t, schema.Strict,
		`{"id":1,"at":"2026-01-02","blob":"secret!","addr":"8.8.8.8","big":"secret","raw":null,"color":"secret","price":1,"keys":{"blue":1},"pair":[1]}`)
	assert.ElementsMatch(t, []string{
		"[id] invalid_type", "[at] invalid_type", "[blob] invalid_type", "[addr] private", "[big] invalid_type",
		"[color] oneof", "[price] invalid_type", "[keys blue] invalid_type", "[pair] len",
	}, summary(t, err))
	assert.ErrorContains(t, err, `color must be one of: "red", "green"`)
	assert.ErrorContains(t, err, "at must be a date and time in RFC 3339 form, such as")
	assert.NotContains(t, err.Error(), "secret", "a message never repeats the value")
}

func TestRulesReachEverywhere(t *testing.T) {
	type leaf struct {
		N int `json:"n" validate:"min=1"`
	}
	type input struct {
		List   []*leaf           `json:"list,omitempty" validate:"max=2"`
		Map    map[string][]leaf `json:"map,omitempty"`
		Emails []string          `json:"emails,omitempty" validate:"dive,omitempty,email"`
		Tags   map[string]int    `json:"tags,omitempty" validate:"dive,keys,alpha,endkeys,gt=0"`
	}
	assert.ElementsMatch(t,
		[]string{"[list 2 n] min", "[list] max", "[map a.b 0 n] min", "[emails 1] email", "[emails 2] invalid_type", "[tags 1] alpha", "[tags b] gt"},
		faults[input](t, `{"list":[null,{"n":1},{"n":0}],"map":{"a.b":[{"n":0}]},"emails":["","x",3],"tags":{"1":1,"b":0}}`))
}

func TestCrossFieldRules(t *testing.T) {
	type input struct {
		Password string                  `json:"password"`
		Repeat   string                  `json:"repeat" validate:"eqfield=Password"`
		Kind     string                  `json:"kind,omitempty"`
		Seats    int                     `json:"seats" validate:"required_if=Kind team"`
		From     procedure.Optional[int] `json:"from"`
		To       *int                    `json:"to" validate:"gtfield=From"`
	}
	assert.Empty(t, faults[input](t, `{"repeat":"a","password":"a"}`))
	assert.Empty(t, faults[input](t, `{"repeat":"a","password":"a","kind":"team","seats":0,"from":1,"to":2}`))
	_, err := decodeIn[input](t, schema.Strict, `{"password":"a","repeat":"b","kind":"team","from":2,"to":2}`)
	assert.EqualError(t, err, `repeat must equal password; seats is required when kind is "team"; to must be greater than from`)
}

func TestTheLastOfARepeatedMemberCounts(t *testing.T) {
	type inner struct {
		A int `json:"a,omitempty" validate:"min=1"`
		B int `json:"b,omitempty"`
	}
	type input struct {
		List  []inner          `json:"list,omitempty"`
		Inner inner            `json:"inner,omitzero"`
		Map   map[string]inner `json:"map,omitempty"`
		Any   any              `json:"any,omitempty"`
	}
	assert.Equal(t, inner{B: 2}, decode[input](t, `{"inner":{"a":1},"inner":{"b":2}}`).Inner, "replaced, not merged")
	assert.Equal(t, inner{A: 1}, decode[input](t, `{"inner":{"a":0,"a":1}}`).Inner)
	assert.Equal(t, inner{A: 1}, decode[input](t, `{"map":{"k":{"a":"x"},"k":{"a":1}}}`).Map["k"])
	assert.Equal(t, map[string]any{"k": "x"}, decode[input](t, `{"any":{"k":1e999,"k":"x"}}`).Any)
	assert.Equal(t, []string{"[inner a] min"}, faults[input](t, `{"inner":{"a":1,"a":0}}`))

	// The replaced member fills the list of faults, which must not let the one between them through.
	flood := strings.Repeat(`{"a":0},`, 200)
	assert.Equal(t, []string{"[inner a] min"}, faults[input](t, `{"list":[`+flood+`{}],"inner":{"a":0},"list":[]}`))
	assert.Len(t, faults[input](t, `{"list":[`+flood+`{}]}`), 100)
}

func TestMalformedInput(t *testing.T) {
	type node struct {
		Next *node           `json:"next"`
		Raw  json.RawMessage `json:"raw,omitempty"`
		Any  any             `json:"any,omitempty"`
	}
	nest := func(n int) string { return strings.Repeat("[", n) + strings.Repeat("]", n) }
	for _, member := range []string{"raw", "any", "unknown"} {
		decode[node](t, `{"`+member+`":`+nest(127)+`}`)
	}
	for text, want := range map[string]string{
		`{"raw":` + nest(128) + `}`:                                         "limit of 128 levels",
		`{"any":` + nest(128) + `}`:                                         "limit of 128 levels",
		`{"unknown":` + nest(20000) + `}`:                                   "limit of 128 levels",
		strings.Repeat(`{"next":`, 129) + "null" + strings.Repeat("}", 129): "limit of 128 levels",
		`{"next":`:     "ends too soon",
		`{} {}`:        "more text follows",
		`{"next":1,}`:  "at byte 9",
		`{'next':1}`:   "at byte 1",
		`{"any":NaN}`:  "Invalid JSON",
		`{"next":nul}`: "Invalid JSON",
	} {
		_, err := decodeIn[node](t, schema.Strict, text)
		require.ErrorAs(t, err, new(schema.ParseError))
		assert.ErrorContains(t, err, want)
	}
}

func TestLenientMode(t *testing.T) {
	type input struct {
		DelayMs int                     `json:"delayMs" default:"2"`
		Patch   procedure.Optional[int] `json:"patch"`
	}
	v, err := decodeIn[input](t, schema.Lenient, `{"Delay MS":5,"PATCH":null}`)
	require.NoError(t, err)
	assert.Equal(t, input{5, procedure.Null[int]()}, v)
	v, err = decodeIn[input](t, schema.Lenient, `{"delay_ms":null}`)
	require.NoError(t, err)
	assert.Equal(t, input{DelayMs: 2}, v)
	_, err = decodeIn[input](t, schema.Lenient, `{"delay_ms":1,"delayMs":2}`)
	assert.Equal(t, []string{"[delayMs] misspelled"}, summary(t, err))
}

func TestUnmarshalAcceptsAnotherVersionsOutput(t *testing.T) {
	var v struct {
		Color Color `json:"color"`
		New   int   `json:"new" default:"3" validate:"min=1"`
	}
	require.NoError(t, schema.Unmarshal([]byte(`{"color":"blue","New":"x"}`), &v))
	assert.Equal(t, Color("blue"), v.Color)
	assert.Zero(t, v.New)
	assert.ErrorContains(t, schema.Unmarshal([]byte(`{"new":"x"}`), &v), "new must be an integer")
}

func TestElementsPastAnUpperBoundAreNotKept(t *testing.T) {
	type input struct {
		Rows [][]int `json:"rows" validate:"max=2"`
	}
	assert.Equal(t, [][]int{{1, 2, 3, 4}, {}}, decode[input](t, `{"rows":[[1,2,3,4],[]]}`).Rows)
	v, err := decodeIn[input](t, schema.Strict, `{"rows":[`+strings.Repeat("[],", 10_000)+`[]]}`)
	assert.Equal(t, []string{"[rows] max"}, summary(t, err))
	assert.Len(t, v.Rows, 3)
}

func TestAHugeKeyIsNotRepeatedInEveryFault(t *testing.T) {
	_, err := decodeIn[map[string][]int](t, schema.Strict, `{"`+strings.Repeat("k", 1<<20)+`":[`+strings.Repeat(`"x",`, 200)+`1]}`)
	require.Error(t, err)
	assert.Less(t, len(err.Error()), 50_000)
}
