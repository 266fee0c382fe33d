package schema_test

import (
	"encoding/json"
	"math"
	"math/rand"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"testing/quick"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

type Base struct {
	Shadowed int    `json:"shadowed"`
	Promoted string `json:"promoted"`
}

type Other struct {
	Tagged int `json:"Clash"`
	Tied   int
}

type Rival struct {
	Clash string
	Tied  int
}

type Instant struct{ time.Time }

func (Instant) Generate(r *rand.Rand, _ int) reflect.Value {
	if r.Intn(4) == 0 {
		return reflect.ValueOf(Instant{})
	}
	return reflect.ValueOf(Instant{time.Unix(r.Int63n(4e9), r.Int63n(1e9)).UTC()})
}

// sample has what encoding/json and we write alike. Its slices and maps are omitted when nil, where we differ on purpose.
type sample struct {
	*Base
	Other
	Rival
	Shadowed string            `json:"shadowed"`
	Bool     bool              `json:"bool,omitempty"`
	Int8     int8              `json:"int8"`
	Uint64   uint64            `json:"uint64,string"`
	Quoted   *string           `json:"quoted,string"`
	Float32  float32           `json:"float32"`
	Float64  float64           `json:"float64,omitzero"`
	Bytes    []byte            `json:"bytes,omitempty"`
	Array    [2]uint8          `json:"array,omitempty"`
	List     []*int16          `json:"list,omitempty"`
	ByInt    map[int32]string  `json:"byInt,omitempty"`
	ByName   map[string]*Other `json:"byName,omitempty"`
	Duration time.Duration     `json:"a.b"`
	At       Instant           `json:"at,omitzero"`
	Struct   struct{}          `json:"struct,omitempty"`
	Hidden   int               `json:"-"`
	Untagged bool
}

func TestEncodingAgreesWithTheStandardLibrary(t *testing.T) {
	config := &quick.Config{MaxCount: 300, Rand: rand.New(rand.NewSource(1))}
	require.NoError(t, quick.Check(func(v sample) bool {
		want, err := json.Marshal(v)
		require.NoError(t, err)
		got, err := schema.Marshal(nil, v)
		require.NoError(t, err)
		require.JSONEq(t, string(want), string(got))

		var ours, theirs sample
		require.NoError(t, schema.Unmarshal(got, &ours))
		require.NoError(t, json.Unmarshal(got, &theirs))
		return assert.Equal(t, theirs, ours)
	}, config))
}

func TestEncoding(t *testing.T) {
	type patch struct {
		A procedure.Optional[int] `json:"a"`
		B procedure.Optional[int] `json:"b"`
		C procedure.Optional[int] `json:"c"`
	}
	tests := []struct {
		name  string
		value any
		want  string
	}{
		{"nil containers", struct {
			L []int
			M map[string]int
			B []byte
		}{}, `{"L":[],"M":{},"B":""}`},
		{"inside any", map[string]any{"b": []string(nil), "a": map[int]bool{10: true, 9: false}}, `{"a":{"10":true,"9":false},"b":[]}`},
		{"optional", patch{B: procedure.Null[int](), C: procedure.Some(0)}, `{"b":null,"c":0}`},
		{"none", procedure.None{}, `null`},
		{"text keys", map[netip.Addr]int{netip.IPv6Loopback(): 1}, `{"::1":1}`},
		{"floats", []float64{1e21, 1e-7, 0.1, math.Copysign(0, -1)}, `[1e+21,1e-7,0.1,-0]`},
		{"json.Number", json.Number("1e999"), `1e999`},
		{"bad UTF-8", []any{"a\xff", json.RawMessage("\"\xff\"")}, "[\"a\ufffd\",\"\ufffd\"]"},
		{"raw JSON on one line", json.RawMessage("{\n\"a\": 1\n}"), `{"a":1}`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got, err := schema.Marshal(nil, tt.value)
			require.NoError(t, err)
			assert.Equal(t, tt.want, string(got))
		})
	}
}

func TestWhatWouldBelieItsTypeIsAnError(t *testing.T) {
	type Shirt struct{ Color Color }
	type ring struct{ Next *ring }
	loop := &ring{}
	loop.Next = loop
	bag := map[string]any{}
	bag["self"] = bag
	var self any
	self = &self

	tests := []struct {
		name  string
		value any
		want  string
	}{
		{"unset enum", []Shirt{{}}, "field Shirt.Color"},
		{"enum key", map[Color]int{"blue": 1}, "Values"},
		{"NaN", math.NaN(), "no number NaN"},
		{"pointer cycle", loop, "cycle"},
		{"map cycle", bag, "cycle"},
		{"interface cycle", self, "cycle"},
		{"far time", time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC), "year"},
		{"broken raw JSON", json.RawMessage("{"), "unexpected"},
		{"wrong wire type", Cents{-1}, "wire type string"},
		{"channel in any", []any{make(chan int)}, "can't carry"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := schema.Marshal(nil, tt.value)
			assert.ErrorContains(t, err, tt.want)
		})
	}
}

// A short name is written and matched as whole words, which must hold at every length and near the end of a buffer.
func TestNamesOfEveryLength(t *testing.T) {
	for length := 1; length <= 24; length++ {
		name := strings.Repeat("n", length)
		model, err := schema.Of(reflect.StructOf([]reflect.StructField{
			{Name: "N", Type: reflect.TypeFor[int](), Tag: reflect.StructTag(`json:"` + name + `,omitempty"`)},
		}))
		require.NoError(t, err)
		text := `{"` + name + `":7}`

		for padding := range 20 {
			others := `,"z":"` + strings.Repeat("z", padding) + `"}`
			v := model.New()
			nearMiss := `{"` + name[1:] + `m":7` + others
			require.NoError(t, schema.Decoder{}.Decode([]byte(nearMiss), model, v))
			require.Zero(t, v.Field(0).Int(), nearMiss)
			require.NoError(t, schema.Decoder{}.Decode([]byte(text[:len(text)-1]+others), model, v))

			written, err := model.Append(make([]byte, 0, padding), v)
			require.NoError(t, err)
			require.Equal(t, text, string(written))
		}
	}
}
