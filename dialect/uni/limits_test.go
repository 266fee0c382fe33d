package uni_test

import (
	"bytes"
	"context"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/tinylib/msgp/msgp"

	"github.com/treerpc/treerpc/dialect/uni"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const packedType = "application/msgpack"

// A wide is a thousand times larger in memory than the one byte of an empty map.
type wide struct {
	Cells [128]int64 `json:"cells,omitzero"`
}

func accepts[T any]() *procedure.Procedure {
	return procedure.Mutation(procedure.New(), func(context.Context, T) (bool, error) { return true, nil })
}

// list returns an array that has n times the same element.
func list(n int, element []byte) []byte {
	return append(msgp.AppendArrayHeader(nil, uint32(n)), bytes.Repeat(element, n)...)
}

func keyed(n int, value []byte) []byte {
	packed := msgp.AppendMapHeader(nil, uint32(n))
	for i := range n {
		packed = msgp.AppendString(packed, strconv.Itoa(i))
		packed = append(packed, value...)
	}
	return packed
}

var emptyMap = []byte{0x80}

func TestMessagePackStopsAtAMaxOrAtTheDecodedSize(t *testing.T) {
	const n = 50_000 // 50 MB, were they all decoded
	handler := uni.Must(kit.Router(router.Tree{
		"flat": accepts[struct {
			V []wide `json:"v" validate:"max=10"`
		}](),
		"nested": accepts[struct {
			V [][]wide `json:"v" validate:"max=10,dive,max=10"`
		}](),
		"keyed": accepts[struct {
			V map[string]wide `json:"v" validate:"max=10"`
		}](),
		"untagged": accepts[[]wide](),
		"any":      accepts[any](),
	}, router.WithMaxDecoded(1<<20)))
	const tooLarge = "limit of 1048576 bytes"
	tests := []struct {
		name     string
		argument []byte
		want     string
	}{
		{"flat", list(n, emptyMap), "at most 10"},
		{"nested", list(1, list(n, emptyMap)), "at most 10"},
		{"keyed", keyed(n, emptyMap), "at most 10"},
		{"untagged", list(n, emptyMap), tooLarge},
		{"any", list(n, keyed(1, []byte{0})), tooLarge},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			body := list(1, tt.argument)
			allocated := kit.Allocated(func() {
				reply := kit.Record(handler, "Root/"+tt.name, packedType, body)
				assert.Equal(t, http.StatusBadRequest, reply.Code)
				assert.Contains(t, reply.Body.String(), tt.want)
			})
			assert.Less(t, allocated, 20<<20)
		})
	}
}

func TestCostIsInProportionToTheInput(t *testing.T) {
	handler := uni.Must(kit.Router(router.Tree{"echo": kit.Echo[any]()}))
	scalars := [][]byte{{0xc0}, {0xc2}, {0x00}, {0xff}, {0xa0}, {0x80}, {0x90}, {0xa1, 0x01}, {0xc4, 0x00}}
	kit.RequireProportion(t, 500, map[string]kit.Input{
		"small values": func(r *rand.Rand, n int) []byte { return list(4*n, scalars[r.IntN(len(scalars))]) },
		"keys":         func(r *rand.Rand, n int) []byte { return keyed(n, scalars[r.IntN(len(scalars))]) },
		"deep down": func(r *rand.Rand, n int) []byte {
			return slices.Concat(bytes.Repeat([]byte{0x91}, 20+r.IntN(40)), list(4*n, []byte{0x00}))
		},
		"escapes": func(r *rand.Rand, n int) []byte {
			return msgp.AppendString(nil, strings.Repeat(string(rune(r.IntN(32))), 20*n))
		},
	}, func(input []byte) int {
		reply := kit.Record(handler, "Root/echo", packedType, list(1, input))
		assert.Equal(t, http.StatusOK, reply.Code)
		return reply.Body.Len()
	})
}
