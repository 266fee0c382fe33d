package codec_test

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A filler makes random values that Volex can carry, in the form that decoding gives: empty rather than nil.
type filler struct{ *rand.Rand }

func randomValue(seed uint64) (value everything) {
	filler{rand.New(rand.NewPCG(seed, 0))}.fill(reflect.ValueOf(&value).Elem(), 0)
	return value
}

func (r filler) text() string {
	return strings.Repeat([]string{"a", "é", "\x00", "🌳"}[r.IntN(4)], r.IntN(1<<r.IntN(8)))
}

func (r filler) fill(v reflect.Value, depth int) {
	bits := r.Uint64() >> r.IntN(65) // numbers of every length
	switch p := v.Addr().Interface().(type) {
	case *time.Time:
		*p = time.Unix(r.Int64N(1<<33), r.Int64N(1e9)).UTC()
	case *netip.Addr:
		*p = netip.AddrFrom4([4]byte{10, 0, 0, byte(bits)})
	case *color:
		*p = p.Values()[r.IntN(2)]
	case *procedure.Optional[uint16]:
		p.Set = r.IntN(2) == 0
		if p.Set {
			p.Value = uint16(bits)
		}
	case *choice:
		variant := v.Field(1 + r.IntN(v.NumField()-1))
		variant.Set(reflect.New(variant.Type().Elem()))
		r.fill(variant.Elem(), depth+1)
	case *bool:
		*p = bits&1 == 1
	case *string:
		*p = r.text()
	default:
		switch {
		case v.CanInt():
			v.SetInt(int64(bits) ^ -r.Int64N(2))
		case v.CanUint():
			v.SetUint(bits)
		case v.CanFloat():
			v.SetFloat(math.Ldexp(r.NormFloat64(), r.IntN(200)-100))
		default:
			r.fillContainer(v, depth+1)
		}
	}
}

func (r filler) fillContainer(v reflect.Value, depth int) {
	n := r.IntN(max(5-depth, 1))
	switch g := v.Type(); g.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(g.Elem()))
		r.fill(v.Elem(), depth)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(g, n, n))
		for i := range n {
			r.fill(v.Index(i), depth)
		}
	case reflect.Map:
		v.Set(reflect.MakeMap(g))
		for range n {
			key, elem := reflect.New(g.Key()).Elem(), reflect.New(g.Elem()).Elem()
			r.fill(key, depth)
			r.fill(elem, depth)
			v.SetMapIndex(key, elem)
		}
	default:
		for _, field := range v.Fields() {
			if field.CanSet() && (field.Kind() != reflect.Pointer || r.IntN(depth+1) == 0) {
				r.fill(field, depth)
			}
		}
	}
}

func TestRoundTrip(t *testing.T) {
	for seed := range uint64(300) {
		value := randomValue(seed)
		data, err := encode(t, value)
		require.NoError(t, err, "seed %d", seed)
		back, err := decode(t, data, value)
		require.NoError(t, err, "seed %d", seed)
		require.Equal(t, value, back, "seed %d", seed)

		_, err = decode(t, data[:int(seed)*len(data)/300], value)
		require.ErrorAs(t, err, new(schema.ParseError), "seed %d, cut short", seed)

		// A reader that knows none of the fields skips to exactly the end of them.
		type stranger struct {
			V bool `volex:"99"`
		}
		both, err := decode(t, append(append([]byte{2}, data...), 0x98, 0x06, 1, 0), []stranger{})
		require.NoError(t, err, "seed %d", seed)
		require.Equal(t, []stranger{{false}, {true}}, both, "seed %d", seed)
	}
}
