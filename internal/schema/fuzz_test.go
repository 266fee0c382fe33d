package schema_test

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"errors"
	"math/big"
	"reflect"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/wiretype"
)

type (
	fuzzed struct {
		N     int16              `json:"n,omitempty" validate:"min=1"`
		S     string             `json:"s,omitempty" validate:"max=3"`
		F     *float64           `json:"f"`
		Q     uint8              `json:"q,omitempty,string"`
		List  []fuzzed           `json:"list,omitempty" validate:"max=3"`
		Map   map[string]*fuzzed `json:"map,omitempty" validate:"max=2"`
		Shape shape              `json:"u,omitempty"`
		Null  sql.NullInt16      `json:"null,omitempty" validate:"gt=0"`
		Price *price             `json:"d,omitempty" validate:"gte=0"`
		Pair  *pair              `json:"c,omitempty" validate:"len=2"`
		Big   *big.Int           `json:"big,omitempty"`
	}
	shape interface{ isShape() }
	dot   struct {
		N int `json:"n" default:"1" validate:"min=1"`
	}
	group struct {
		Inner shape   `json:"u,omitempty"`
		List  []shape `json:"list,omitempty"`
		S     string  `json:"s,omitempty"`
	}
	price string
	pair  struct{ values []int }
)

func (dot) isShape()    {}
func (*group) isShape() {}

func init() {
	wiretype.SQLNulls()
	wiretype.Decimal[price]()
	wiretype.Union[shape]("t", wiretype.Case[dot]("dot"), wiretype.Case[*group]("group"))
	wiretype.Convert(
		func(p pair) ([]int, error) { return p.values, nil },
		func(values []int) (pair, error) { return pair{values: values}, nil })
}

// FuzzDecode holds the decoder against encoding/json: in what is JSON, in what it means, and in that the order
// and repetition of members, which encoding/json removes for us, change nothing. What it accepts must survive encoding.
func FuzzDecode(f *testing.F) {
	for _, seed := range []string{
		`{"n":1,"s":"é😀","f":null,"q":"7","list":[{}],"map":{"a":null}}`,
		`{"n":0,"n":1e0}`,
		`{"map":{"a":{"n":0},"\u0061":{}}}`,
		`{"list":[{"n":0},{"n":0},{"n":0}],"s":"long","list":[]}`,
		`["\ud800",-0.0,1e999,true]`,
		`{"u":{"t":"group","list":[{"n":2,"t":"dot"},{"u":{"t":"dot"},"t":"group"}]}}`,
		`{"u":{"t":"dot","n":0,"t":"group"}}`,
		`{"null":1,"d":1.50e1,"c":[1,2],"big":12345678901234567890123}`,
		`{"N":1}`, `{"n":1,}`, ` 1 2`,
	} {
		f.Add([]byte(seed))
	}
	dynamic, _ := schema.Of(reflect.TypeFor[any]())
	typed, _ := schema.Of(reflect.TypeFor[fuzzed]())
	decoder := schema.Decoder{Validator: schema.NewValidator(), MaxFaults: 2}
	require.NoError(f, decoder.Validator.Verify(typed))
	decodeTyped := func(data []byte) (value fuzzed, err error) {
		err = decoder.Decode(data, typed, reflect.ValueOf(&value).Elem())
		return value, err
	}

	f.Fuzz(func(t *testing.T, data []byte) {
		if !utf8.Valid(data) || len(bytes.Trim(data, " \t\r\n")) == 0 {
			return
		}
		var ours, theirs any
		err := decoder.Decode(data, dynamic, reflect.ValueOf(&ours).Elem())
		_, malformed := errors.AsType[schema.ParseError](err)
		require.Equal(t, !json.Valid(data), malformed, "%v", err)
		if json.Unmarshal(data, &theirs) == nil {
			require.NoError(t, err)
			require.Equal(t, theirs, ours)
		}

		first, err := decodeTyped(data)
		if malformed {
			require.ErrorAs(t, err, new(schema.ParseError))
			return
		}
		second, plainErr := decodeTyped(withoutRepeats(t, data))
		require.Equal(t, plainErr == nil, err == nil, "%v, but without repeats %v", err, plainErr)
		if err != nil {
			return
		}
		require.Equal(t, second, first)

		written, err := schema.Marshal(nil, first)
		require.NoError(t, err)
		third, err := decodeTyped(written)
		require.NoError(t, err, "%s", written)
		again, err := schema.Marshal(nil, third)
		require.NoError(t, err)
		require.Equal(t, string(written), string(again))
	})
}

// withoutRepeats returns the JSON with its members sorted, and only the last of each name.
func withoutRepeats(t *testing.T, data []byte) []byte {
	exact := json.NewDecoder(bytes.NewReader(data))
	exact.UseNumber()
	var tree any
	require.NoError(t, exact.Decode(&tree))
	plain, err := json.Marshal(tree)
	require.NoError(t, err)
	return plain
}
