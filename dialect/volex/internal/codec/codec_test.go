package codec_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// one is a message with a single field.
type one[T any] struct {
	V T `json:"v" volex:"1"`
}

func TestExactBytes(t *testing.T) {
	type pair struct {
		B []string `volex:"16"`
		A []byte   `volex:"1"`
	}
	long := strings.Repeat("x", 200)
	tests := []struct {
		name  string
		value any
		hex   string
	}{
		{"unsigned", uint32(300), "ac02"},
		{"signed", int16(-1), "01"},
		{"lowest", int64(math.MinInt64), "ffffffffffffffffff01"},
		{"one signed byte", int8(-2), "fe"},
		{"one unsigned byte", uint8(200), "c8"},
		{"float64", one[float64]{1}, "0b 000000000000f03f 00"},
		{"none", procedure.None{}, "00"},
		{"rising numbers", pair{[]string{}, []byte{7, 8}}, "0c 02 07 08 8401 01 00 00"},
		{"counted array", one[[]string]{[]string{"x"}}, "0c 03 01 01 78 00"},
		{"two-byte length", one[[]string]{[]string{long}}, "0c cb01 01 c801" + strings.Repeat("78", 200) + "00"},
		{"fixed-size elements", one[[]point]{[]point{{X: 1, Y: 1}}}, "0c 05 01 0000803f 00"},
		{"fixed-size elements, plain", []bool{true, false}, "02 01 00"},
		{"inner counts stay", one[[][]bool]{[][]bool{{true}}}, "0c 03 01 01 01 00"},
		{"fixed-size entries", one[map[uint8]bool]{map[uint8]bool{2: true, 1: false}}, "0c 04 01 00 02 01 00"},
		{"counted entries", one[map[uint16]bool]{map[uint16]bool{2: true}}, "0c 03 01 02 01 00"},
		{"presence bits", label{B: "x", C: new(float32(1))}, "02 01 78 0000803f"},
		{"struct as a field", one[label]{label{B: "x"}}, "0c 03 00 01 78 00"},
		{"variant without payload", choice{A: &struct{}{}}, "0f"},
		{"variant with payload", one[choice]{choice{B: new("x")}}, "0e 14 01 78 00"},
		{"nested message", one[one[bool]]{one[bool]{true}}, "0d 08 01 00 00"},
		{"absent pointer", one[*int]{}, "00"},
		{"pointer to zero", one[*int]{new(0)}, "09 00 00"},
		{"text marshaler", netip.MustParseAddr("::1"), "03 3a3a31"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			data, err := encode(t, tt.value)
			require.NoError(t, err)
			assert.Equal(t, unhex(t, tt.hex), data)

			back, err := decode(t, append(data, 0xff), tt.value) // what follows a value is ignored
			require.NoError(t, err)
			assert.Equal(t, tt.value, back)
		})
	}
}

func TestEncodingMendsWhatJSONDoes(t *testing.T) {
	for hex, value := range map[string]any{
		"07 61 efbfbd efbfbd": "a\xff\xfe",
		"0c 01 00 00":         one[[]string]{},
		"00":                  one[procedure.Optional[int]]{procedure.Optional[int]{Set: true, Null: true}},
	} {
		data, err := encode(t, value)
		require.NoError(t, err)
		assert.Equal(t, unhex(t, hex), data)
	}
}

func TestEncodingRefuses(t *testing.T) {
	cycle := &choice{}
	cycle.Inner = cycle
	tests := []struct {
		value any
		want  string
	}{
		{[]*int{nil}, "the *int is nil"},
		{one[float64]{math.NaN()}, ".V: the number NaN is not finite"},
		{choice{}, "exactly one field set, not 0"},
		{choice{A: &struct{}{}, B: new("")}, "exactly one field set, not 2"},
		{one[color]{"blue"}, "color.Values"},
		{map[color]bool{"blue": true}, "color.Values"},
		{time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC), "year outside"},
		{cycle, "has a cycle"},
	}
	for _, tt := range tests {
		_, err := encode(t, tt.value)
		assert.ErrorContains(t, err, tt.want)
	}
}

func TestMalformedValues(t *testing.T) {
	tests := []struct {
		name, hex string
		like      any
		want      string
	}{
		{"no body", "", one[bool]{}, "ends too soon"},
		{"no terminator", "08 01", one[bool]{}, "at byte 2: it ends too soon"},
		{"short float", "0000", float32(0), "ends too soon"},
		{"bool of 2", "02", false, "0 or 1"},
		{"eleven-byte varint", "8080808080808080808000", uint64(0), "over 64 bits"},
		{"65-bit varint", "ffffffffffffffffff02", uint64(0), "over 64 bits"},
		{"too big for u16", "808004", uint16(0), "65536 doesn't fit a u16"},
		{"too small for i16", "818004", int16(0), "-32769 doesn't fit an i16"},
		{"NaN", "0000c07f", float32(0), "not finite"},
		{"infinity", "000000000000f07f", 0.0, "not finite"},
		{"invalid UTF-8", "02 c328", "", "not UTF-8"},
		{"invalid UTF-8 in a key", "01 01ff 00", map[string]bool{}, "not UTF-8"},
		{"wrong wire type", "09 00 00", one[bool]{}, "field 1 (v) must have wire type 0, not 1"},
		{"tag below 8", "04 00 00", one[bool]{}, "the number 0"},
		{"unknown variant", "2f", choice{}, "no variant 5"},
		{"payload for a variant without one", "0d 00", choice{}, "wire type 7"},
		{"skipped union without a variant", "16 00 00", one[bool]{}, "no variant 0"},
		{"content short of its length", "0c 02 00 00 00", one[[]string]{}, "doesn't fill"},
		{"content past its length", "0c 02 01 01 78 00", one[[]string]{}, "above the 0 bytes left"},
		{"part of a fixed-size element", "0c 03 000000 00", one[[]float32]{}, "doesn't fill"},
		{"huge count", "ffffffffffffffffff01 00", []everything{}, "above the 1 bytes left"},
		{"huge skipped length", "14 ffffffff0f 00", one[bool]{}, "above the 1 bytes left"},
		{"deep arrays", strings.Repeat("01", maxDepth) + "00", nest{}, "limit of 32 levels"},
		{
			"deep skipped messages",
			strings.Repeat("15", maxDepth) + strings.Repeat("00", maxDepth+1),
			one[bool]{},
			"limit of 32 levels",
		},
		{"deep skipped unions", strings.Repeat("16", 1<<20), one[bool]{}, "limit of 32 levels"},
		{"malformed after faults", "05 0178 0178 0178 0178 01ff", []color{}, "not UTF-8"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := decode(t, unhex(t, tt.hex), tt.like)
			require.ErrorAs(t, err, new(schema.ParseError))
			assert.ErrorContains(t, err, tt.want)
		})
	}

	_, err := decode(t, unhex(t, strings.Repeat("01", maxDepth-1)+"00"), nest{})
	assert.NoError(t, err, "nesting up to the limit")
}

type limits struct {
	Name  string `json:"name" validate:"min=1" volex:"1"`
	Limit int    `json:"limit" default:"10" validate:"max=20" volex:"2"`
}

type contact struct {
	Email string `json:"email" validate:"omitempty,email" volex:"1"`
	Phone string `json:"phone" validate:"required_without=Email" volex:"2"`
}

func TestDefaultsAndRules(t *testing.T) {
	const named, nameless = "0c 01 61 00", "0c 00 00"
	tests := []struct {
		name, hex string
		want      any
		faults    []string
	}{
		{"a default fills in", named, limits{"a", 10}, nil},
		{"a sent zero is no default", "11 00" + named, limits{"a", 0}, nil},
		{"a missing field is checked as zero", "11 7e 00", limits{}, []string{"[name] min", "[limit] max"}},
		{"so is a missing message", "00", one[limits]{}, []string{"[v name] min"}},
		{"a missing enum", "00", one[color]{}, []string{"[v] oneof"}},
		{"a missing union", "00", one[one[choice]]{}, []string{"[v v] required"}},
		{"a missing map can be written to", "00", one[map[string]int]{map[string]int{}}, nil},
		{"a missing time", "00", one[time.Time]{}, nil},
		{"a bad time", "0c 01 78 00", one[time.Time]{}, []string{"[v] invalid_type"}},
		{"a bad key", "01 01 78 00", map[netip.Addr]bool{}, []string{"[x] invalid_type"}},
		{"a key outside its enum", "01 01 78 00", map[color]bool{}, []string{"[x] invalid_type"}},
		{"paths through containers", "01 03 02" + named + nameless, map[int][]limits{}, []string{"[-2 1 name] min"}},
		{"zero stands for left out", "0c 00 14 01 31 00", contact{Phone: "1"}, nil},
		{"also for conditions", "0c 00 14 00 00", contact{}, []string{"[phone] required_without"}},
		{"the last of a number wins", "0d 11 02" + named + "0d" + named + "00", one[limits]{limits{"a", 10}}, nil},
		{"and hides earlier faults", "0d" + nameless + "0d" + named + "00", one[limits]{limits{"a", 10}}, nil},
		{"but not its own", "0d" + named + "0d" + nameless + "00", one[limits]{}, []string{"[v name] min"}},
		{
			"nor those that earlier faults crowded out", "02 0c 06 05 0000000000 0c 01 00 00" + "0c 02 01 00 00",
			[]one[[]limits]{},
			[]string{"[1 v 0 name] min"},
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got, err := decode(t, unhex(t, tt.hex), tt.want)
			if tt.faults == nil {
				require.NoError(t, err)
				assert.Equal(t, tt.want, got)
				return
			}
			var faults schema.Faults
			require.ErrorAs(t, err, &faults)
			var found []string
			for _, f := range faults {
				found = append(found, fmt.Sprint(f.Path, " ", f.Code))
			}
			assert.Equal(t, tt.faults, found)
		})
	}
}

func TestMemoryFollowsTheBytesReceived(t *testing.T) {
	const size = 1 << 20
	count := binary.AppendUvarint(nil, size)
	for name, tt := range map[string]struct {
		data []byte
		like any
	}{
		"a count with nothing valid behind it": {slices.Concat(count, slices.Repeat([]byte{1}, size)), []everything{}},
		"such a count at each level":           {slices.Concat(slices.Repeat(count, 2*maxDepth), make([]byte, size)), nest{}},
		"a million refused elements":           {slices.Concat(count, make([]byte, size)), []limits{}},
		"one field again and again":            {slices.Repeat([]byte{8, 1}, size/2), one[bool]{}},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := decode(t, tt.data, tt.like)
		runtime.ReadMemStats(&after)
		require.Error(t, err, name)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(size), name)
	}
}
