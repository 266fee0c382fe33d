package schema_test

import (
	"encoding/json"
	"math/big"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
)

// bulky takes 128 bytes, and as little as two in JSON.
type bulky struct {
	A, B, C, D, E, F, G, H string `json:",omitempty"`
}

// repeat returns n texts with commas between them. A "#" in the text stands for its number.
func repeat(text string, n int) string {
	texts := make([]string, n)
	for i := range texts {
		texts[i] = strings.ReplaceAll(text, "#", strconv.Itoa(i))
	}
	return strings.Join(texts, ",")
}

// allocated decodes text, and returns how many bytes that allocated in all.
func allocated(t *testing.T, decoder schema.Decoder, g reflect.Type, text string) (uint64, error) {
	t.Helper()
	model, err := schema.Of(g)
	require.NoError(t, err)
	data := []byte(text)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err = decoder.Decode(data, model, model.New())
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc, err
}

func TestDecodingStopsAtAMaxAtAnyLevel(t *testing.T) {
	type input struct {
		Grid   [][]bulky          `json:"grid,omitempty" validate:"max=3,dive,max=3"`
		ByName map[string]bulky   `json:"byName,omitempty" validate:"max=3"`
		Groups map[string][]bulky `json:"groups,omitempty" validate:"dive,len=3"`
		Maybe  *[]bulky           `json:"maybe" validate:"lt=3"`
		Pair   pair               `json:"pair,omitzero" validate:"max=3"`
	}
	decoder := schema.Decoder{Validator: schema.NewValidator(), MaxFaults: 100, MaxSize: 8 << 10}
	for text, want := range map[string]string{
		`{"grid":[[],[` + repeat("{}", 5000) + `]]}`:    "[grid 1] max",
		`{"byName":{` + repeat(`"#":{}`, 5000) + `}}`:   "[byName] max",
		`{"groups":{"a":[` + repeat("{}", 5000) + `]}}`: "[groups a] len",
		`{"maybe":[` + repeat("{}", 5000) + `]}`:        "[maybe] lt",
		`{"pair":[` + repeat("1", 5000) + `]}`:          "[pair] max",
	} {
		assert.Equal(t, []string{want}, summary(t, decoder.Unmarshal([]byte(text), new(input))))
	}
	assert.NoError(t, decoder.Unmarshal([]byte(`{"byName":{`+repeat(`"same":{}`, 10)+`}}`), new(input)))
}

func TestTheDecodedSizeHasALimitWithoutAnyTags(t *testing.T) {
	type defaulted struct {
		List []bulky `default:"[{},{},{},{}]"`
	}
	const limit = 256 << 10
	list := "[" + repeat("{}", 20_000) + "]"
	tests := map[reflect.Type]string{
		reflect.TypeFor[[]bulky]():          list,
		reflect.TypeFor[[]*bulky]():         list,
		reflect.TypeFor[[]defaulted]():      "[" + repeat("{}", 2000) + "]",
		reflect.TypeFor[[]map[int]int]():    "[" + repeat(`{"1":1}`, 10_000) + "]",
		reflect.TypeFor[map[string]bulky](): "{" + repeat(`"#":{}`, 10_000) + "}",
		reflect.TypeFor[any]():              "[" + repeat(`{"":0}`, 10_000) + "]",
		reflect.TypeFor[[]shape]():          "[" + repeat(`{"t":"group"}`, 10_000) + "]",
		reflect.TypeFor[[]price]():          "[" + repeat(`1e999`, 1000) + "]",
	}
	for g, text := range tests {
		bytes, err := allocated(t, schema.Decoder{MaxSize: limit}, g, text)
		assert.Equal(t, schema.TooLarge{Limit: limit}, err, g)
		assert.Less(t, bytes, uint64(6*limit), g)
		_, err = allocated(t, schema.Decoder{MaxSize: 32 * limit}, g, text)
		assert.NoError(t, err, g)
	}
}

func TestASliceIsSizedAhead(t *testing.T) {
	got := decode[[]bulky](t, "["+repeat(`{"A":"#","B":""}`, 1000)+"]")
	assert.Len(t, got, 1000)
	assert.Less(t, cap(got), 1100)
}

func TestATypeIsNotGivenAnAbsurdNumber(t *testing.T) {
	type input struct {
		Int    *big.Int            `json:"int"`
		Rat    *big.Rat            `json:"rat"`
		Keys   map[numberKey]bool  `json:"keys,omitempty"`
		Nested maybeText           `json:"nested,omitzero"`
		Number json.Number         `json:"number,omitempty"`
		Raw    json.RawMessage     `json:"raw,omitempty"`
		Name   lowerCase           `json:"name,omitempty"`
		Names  map[string]readOnly `json:"names,omitempty"`
	}
	long := strings.Repeat("1", 10_001)
	for _, member := range []string{
		`"int":` + long, `"rat":"` + long + `"`, `"rat":"1e999999"`, `"rat":"0x1p-999999"`, `"nested":"` + long + `x"`,
		`"number":0.` + long, `"names":{"a":[{"b":1e10001}]}`,
	} {
		assert.Contains(t, message[input](t, "{"+member+"}"), "more than 10000 digits", member[:12])
	}
	assert.Len(t, faults[input](t, `{"keys":{"`+long+`":true}}`), 1)
	assert.Empty(t, message[input](t, `{"int":`+long[1:]+`,"raw":`+long+`,"name":"`+long+`","nested":"5e99999999"}`))
}

type numberKey struct{ digits int }

func (k *numberKey) UnmarshalText(text []byte) error {
	k.digits = len(text)
	return nil
}

// tree counts the bytes that its unmarshaler is given.
type (
	tree     struct{}
	treeWire struct {
		Kids []tree `json:"kids"`
	}
)

var treeBytes int

func (tree) WireType() treeWire { return treeWire{} }

func (*tree) UnmarshalJSON(data []byte) error {
	treeBytes += len(data)
	return nil
}

func TestARecursiveUnmarshalerRunsOnce(t *testing.T) {
	text := strings.Repeat(`{"kids":[`, 50) + strings.Repeat(`]}`, 50)
	treeBytes = 0
	decode[tree](t, text)
	assert.Equal(t, len(text), treeBytes)
	assert.Equal(t, []string{"[kids 0 kids] invalid_type"}, faults[tree](t, `{"kids":[{"kids":1}]}`))
}

// TestCostIsInProportionToTheInput repeats random pieces, good and bad, at the bottom of random nestings.
// It measures the bytes allocated, which every fault, path and copy adds to.
func TestCostIsInProportionToTheInput(t *testing.T) {
	nestings := [][2]string{
		{`{"list":[`, `]}`},
		{`{"list":[{"n":0},{"s":1},`, `]}`},
		{`{"map":{"` + strings.Repeat("k", 300) + `":`, `}}`},
		{`{"n":0,"n":1,"map":{"a":`, `},"n":2}`},
	}
	pieces := [][3]string{
		{`{`, `"N":0`, `}`},
		{`{`, `"n":0`, `}`},
		{`{`, `"x#":[{}]`, `}`},
		{`{`, `"list":[{},{}]`, `}`},
		{`{`, `"d":"1e900"`, `}`},
		{`{"list":[`, `{}`, `]}`},
		{`{"map":{`, `"#":{}`, `}}`},
		{`{"map":{`, `"a":1`, `}}`},
		{`{"u":{"list":[`, `{"list":[{"t":"dot"}],"t":"group"}`, `],"t":"group"}}`},
		{`{"u":{"t":"group",`, `"T":"dot"`, `}}`},
		{`{"u":{"t":"group","list":[`, `{"t":"#"}`, `]}}`},
	}
	r := rand.New(rand.NewPCG(16, 0))
	for range 60 {
		piece := pieces[r.IntN(len(pieces))]
		text := piece[0] + repeat(piece[1], 2000+r.IntN(4000)) + piece[2]
		for range r.IntN(60) {
			nesting := nestings[r.IntN(len(nestings))]
			text = nesting[0] + text + nesting[1]
		}
		decoder := schema.Decoder{Validator: schema.NewValidator(), MaxDepth: 128, MaxFaults: 100, MaxSize: 16 * int64(len(text))}
		for _, g := range []reflect.Type{reflect.TypeFor[fuzzed](), reflect.TypeFor[any]()} {
			bytes, _ := allocated(t, decoder, g, text)
			const forFaults = 1 << 20 // 100 paths of 128 steps, in each of two passes
			assert.Less(t, bytes, uint64(100*len(text)+forFaults), "%s of %s", g, piece[1])
		}
	}
}
