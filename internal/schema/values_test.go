package schema_test

import (
	"encoding/json"
	"errors"
	"math/big"
	"net/netip"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
)

// message returns the text of the faults in an input, or "".
func message[T any](t *testing.T, text string) string {
	t.Helper()
	_, err := decodeIn[T](t, schema.Strict, text)
	if err == nil {
		return ""
	}
	return err.Error()
}

// maybeText keeps null apart from every string.
type maybeText struct{ text *string }

func (m maybeText) MarshalJSON() ([]byte, error)     { return json.Marshal(m.text) }
func (m *maybeText) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &m.text) }

// readOnly has no marshaler, so nothing tells what it makes of null.
type readOnly struct{ reads int }

func (r *readOnly) UnmarshalJSON([]byte) error {
	r.reads++
	return nil
}

func TestNullIsRefusedWhereATypeWouldLoseIt(t *testing.T) {
	type input struct {
		Big     big.Int         `json:"big,omitzero"`
		Bigs    []big.Int       `json:"bigs,omitempty"`
		Pointer *big.Int        `json:"pointer"`
		Maybe   maybeText       `json:"maybe,omitzero" validate:"email"`
		Maybes  []maybeText     `json:"maybes,omitempty" validate:"dive,email"`
		Raw     json.RawMessage `json:"raw,omitempty" validate:"min=10"`
		Read    readOnly        `json:"read,omitzero"`
	}
	assert.Equal(t, "big must not be null; bigs.1 must not be null", message[input](t, `{"big":null,"bigs":[0,null]}`))
	assert.Equal(t, "is required", message[big.Int](t, ``))
	assert.Equal(t, "maybe must be a valid email address", message[input](t, `{"maybe":"x"}`))

	got := decode[input](t, `{"pointer":null,"maybe":null,"maybes":[null],"raw":null,"read":null}`)
	assert.Equal(t, "null", string(got.Raw))
	assert.Equal(t, 1, got.Read.reads)
	require.NoError(t, schema.Unmarshal([]byte(`{"big":null}`), new(input)), "a server's null is taken as it is")
}

type lowerCase string

func (s lowerCase) MarshalText() ([]byte, error) { return []byte(s), nil }

func (s *lowerCase) UnmarshalText(text []byte) error {
	*s = lowerCase(strings.ToLower(strings.TrimSpace(string(text))))
	return nil
}

func TestRequiredRefusesEmptyText(t *testing.T) {
	type input struct {
		Name  lowerCase   `json:"name" validate:"required"`
		Names []lowerCase `json:"names" validate:"dive,required"`
		Host  netip.Addr  `json:"host" validate:"required"`
	}
	assert.Empty(t, message[input](t, `{"name":"A","names":["B"],"host":"::1"}`))
	assert.ElementsMatch(t, []string{"[name] required", "[names 0] required", "[host] required"},
		faults[input](t, `{"name":" ","names":[""],"host":""}`))
}

func TestAQuotedJSONNumber(t *testing.T) {
	type value struct {
		N json.Number  `json:"n,string"`
		P *json.Number `json:"p,string"`
	}
	for _, text := range []string{`{"n":"1.50","p":"2"}`, `{"n":1.50,"p":2}`} {
		got := decode[value](t, text)
		ours, err := schema.Marshal(nil, got)
		require.NoError(t, err)
		theirs, err := json.Marshal(got)
		require.NoError(t, err)
		assert.Equal(t, `{"n":"1.50","p":"2"}`, string(ours))
		assert.Equal(t, string(theirs), string(ours))

		fingerprinted, err := schema.Encoder{Unchecked: true}.Marshal(nil, got)
		require.NoError(t, err)
		assert.Equal(t, `{"n":1.50,"p":2}`, string(fingerprinted), "stored fingerprints depend on this form")
	}
	assert.Equal(t, "n must be a string that holds a number", message[value](t, `{"n":"one"}`))
}

func TestADefaultThatContainsItselfIsAStartUpError(t *testing.T) {
	type direct struct {
		Next *direct `default:"{}"`
	}
	type inList struct {
		Children []inList `default:"[{}]"`
	}
	type ending struct {
		Next *ending `json:"next" default:"{\"next\":null}"`
	}
	for _, g := range []reflect.Type{reflect.TypeFor[direct](), reflect.TypeFor[inList]()} {
		_, err := schema.Of(g)
		assert.ErrorContains(t, err, "contains itself")
	}
	assert.Equal(t, ending{Next: &ending{}}, decode[ending](t, `{}`))
}

func TestStoredValuesGetDefaultsAndKeepTheirNumbers(t *testing.T) {
	type event struct {
		Color Color `json:"color" default:"red"`
		Count int   `json:"count,omitempty" default:"5"`
		Added int   `json:"added" validate:"min=1"`
		Data  any   `json:"data"`
	}
	got, err := decodeIn[event](t, schema.Stored, `{"data":[9007199254740993,1.5]}`)
	require.NoError(t, err)
	assert.Equal(t, event{Color: "red", Data: []any{json.Number("9007199254740993"), 1.5}}, got)
}

// wrapped gives validator its content to check.
type wrapped struct {
	Text *string `json:"text"`
}

func (w wrapped) ValidatorValue() any { return w.Text }

// padded is checked without its spaces.
type padded string

func (p padded) ValidatorValue() any { return strings.TrimSpace(string(p)) }

func TestRulesApplyToAValuersValue(t *testing.T) {
	type input struct {
		Wrapped wrapped `json:"wrapped" validate:"required,max=2"`
		Padded  padded  `json:"padded" validate:"required,max=2"`
	}
	assert.Empty(t, faults[input](t, `{"wrapped":{"text":"ab"},"padded":"  ab  "}`))
	assert.Equal(t, []string{"[wrapped] max", "[padded] max"}, faults[input](t, `{"wrapped":{"text":"abc"},"padded":"abc"}`))
	assert.Equal(t, []string{"[wrapped] required", "[padded] required"}, faults[input](t, `{"wrapped":{},"padded":" "}`))
}

type even int

func (n *even) Validate() error {
	if *n%2 != 0 {
		return errors.New("odd")
	}
	return nil
}

func TestValidateFnFindsAPointerReceiver(t *testing.T) {
	type input struct {
		Plain   even   `json:"plain" validate:"validateFn"`
		Pointer *even  `json:"pointer" validate:"validateFn"`
		List    []even `json:"list" validate:"dive,validateFn"`
	}
	assert.Empty(t, faults[input](t, `{"plain":2,"pointer":4,"list":[6]}`))
	assert.Equal(t, []string{"[plain] validateFn", "[pointer] validateFn", "[list 0] validateFn"},
		faults[input](t, `{"plain":1,"pointer":3,"list":[5]}`))
}

func TestOmitNilLetsASliceBeMissing(t *testing.T) {
	type input struct {
		Tags []string `json:"tags" validate:"omitnil,min=1"`
	}
	assert.Nil(t, decode[input](t, `{}`).Tags)
	assert.Equal(t, []string{"[tags] min"}, faults[input](t, `{"tags":[]}`))
}

func TestACustomRulesTopIsTheStructOfItsField(t *testing.T) {
	type line struct {
		Limit int `json:"limit"`
		N     int `json:"n" validate:"seen"`
	}
	var top any
	rules := schema.NewValidator()
	require.NoError(t, rules.Register("seen", "", func(fl validator.FieldLevel) bool {
		top = fl.Top().Interface()
		return true
	}))
	decoder := schema.Decoder{Validator: rules}
	require.NoError(t, decoder.Unmarshal([]byte(`{"Lines":[{"n":1,"limit":2}]}`), new(struct{ Lines []line })))
	assert.Equal(t, line{Limit: 2, N: 1}, top)
}

// event writes its own JSON, and leaves the reading to its fields.
type event struct {
	Name  string  `json:"name" validate:"min=1"`
	Cause *event  `json:"cause"`
	Parts []event `json:"parts,omitempty"`
}

func (e event) MarshalJSON() ([]byte, error) { return json.Marshal(map[string]string{"name": e.Name}) }

func TestAStructWithMarshalJSONAloneIsReadByItsFields(t *testing.T) {
	assert.Equal(t, event{Name: "a", Cause: &event{Name: "b"}}, decode[event](t, `{"name":"a","cause":{"name":"b"}}`))
	assert.Equal(t, []string{"[parts 0 name] min", "[parts 1] required", "[name] required"},
		faults[event](t, `{"parts":[{"name":""},null]}`))
}

func TestMessagesAreInTheCallersTerms(t *testing.T) {
	type conditional struct {
		Plan  string `json:"plan"`
		Trial bool   `json:"trial"`
		Seats int    `json:"seats" validate:"required_if=Plan team Trial false"`
		Card  string `json:"card" validate:"required_unless=Plan free Trial true"`
		Gift  *int   `json:"gift" validate:"excluded_if=Plan team"`
	}
	assert.Equal(t, `seats is required when plan is "team" and trial is false; `+
		`card is required unless plan is "free" or trial is true; gift must be left out when plan is "team"`,
		message[conditional](t, `{"plan":"team","trial":false,"gift":1}`))

	type timed struct {
		Wait time.Duration `json:"wait" validate:"min=1m"`
		Day  string        `json:"day,omitempty" validate:"datetime=02/01/2006"`
		Host netip.Addr    `json:"host,omitzero"`
	}
	assert.Equal(t, "host must be a string in the expected form; wait must be at least 60000000000 nanoseconds (1m); "+
		"day must be a time in the same form as 24/03/2026", message[timed](t, `{"wait":1,"day":"x","host":"x"}`))
	assert.Empty(t, message[timed](t, `{"wait":`+strconv.Itoa(60e9)+`,"day":"24/03/2026"}`))
}
