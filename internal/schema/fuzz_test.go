package schema_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
)

type fuzzed struct {
	N    int16              `json:"n,omitempty" validate:"min=1"`
	S    string             `json:"s,omitempty" validate:"max=3"`
	F    *float64           `json:"f"`
	List []fuzzed           `json:"list,omitempty" validate:"max=3"`
	Map  map[string]*fuzzed `json:"map,omitempty"`
}

// FuzzDecode holds the decoder against encoding/json: in what is JSON, in what it means,
// and in that repeated members, which encoding/json removes for us, change nothing.
func FuzzDecode(f *testing.F) {
	for _, seed := range []string{
		`{"n":1,"s":"é😀","f":null,"list":[{}],"map":{"a":null}}`, `{"n":0,"n":1e0}`, `{"map":{"a":{"n":0},"\u0061":{}}}`,
		`{"list":[{"n":0},{"n":0},{"n":0}],"s":"long","list":[]}`, `["\ud800",-0.0,1e999,true]`, `{"N":1}`, `{"n":1,}`, ` 1 2`,
	} {
		f.Add([]byte(seed))
	}
	dynamic, _ := schema.Of(reflect.TypeFor[any]())
	typed, _ := schema.Of(reflect.TypeFor[fuzzed]())
	decoder := schema.Decoder{Validator: schema.NewValidator(), MaxFaults: 2}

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

		var first, second fuzzed
		err = decoder.Decode(data, typed, reflect.ValueOf(&first).Elem())
		if malformed {
			require.ErrorAs(t, err, new(schema.ParseError))
			return
		}
		exact := json.NewDecoder(bytes.NewReader(data))
		exact.UseNumber()
		var tree any
		require.NoError(t, exact.Decode(&tree))
		plain, marshalErr := json.Marshal(tree)
		require.NoError(t, marshalErr)
		plainErr := decoder.Decode(plain, typed, reflect.ValueOf(&second).Elem())
		require.Equal(t, plainErr == nil, err == nil, "%v, but without repeats %v", err, plainErr)
		if err == nil {
			require.Equal(t, second, first)
		}
	})
}
