package codec_test

import (
	"encoding/hex"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/volex/internal/codec"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

type color string

func (color) Values() []color { return []color{"red", "green"} }

type point struct {
	_ struct{} `volex:"struct"`
	Y float32  `json:"y" volex:"2"`
	X int8     `json:"x" volex:"1"`
}

type label struct {
	_ struct{} `volex:"struct"`
	A *uint8   `json:"a" volex:"1"`
	B string   `json:"b" volex:"2"`
	C *float32 `json:"c" volex:"3"`
}

type choice struct {
	_      struct{}  `volex:"union"`
	A      *struct{} `json:"a,omitempty" volex:"1"`
	B      *string   `json:"b,omitempty" volex:"2"`
	Points *[]point  `json:"points,omitempty" volex:"3"`
	Inner  *choice   `json:"inner,omitempty" volex:"40"`
}

// wide has more than one byte of presence bits, and more fields than a decoder keeps on its stack.
type wide struct {
	_ struct{} `volex:"struct"`
	A *bool    `volex:"1"`
	B *int8    `volex:"2"`
	C *int16   `volex:"3"`
	D *int32   `volex:"4"`
	E *int64   `volex:"5"`
	F *uint8   `volex:"6"`
	G *uint16  `volex:"7"`
	H *uint32  `volex:"8"`
	I *uint64  `volex:"9"`
	J *point   `volex:"10"`
	K []bool   `volex:"11"`
	L int      `volex:"12"`
	M uint     `volex:"13"`
	N float64  `volex:"14"`
	O []byte   `volex:"15"`
	P choice   `volex:"16"`
	Q string   `volex:"17"`
}

type Extra struct {
	Note string `json:"note" volex:"30"`
}

type nest []nest

type everything struct {
	*Extra
	Flag     bool                       `volex:"1"`
	Small    int8                       `volex:"2"`
	Count    int64                      `json:",string" volex:"3"`
	Ratio    float32                    `volex:"4"`
	Exact    float64                    `volex:"5"`
	Text     string                     `json:",omitempty" volex:"6"`
	Blob     []byte                     `volex:"7"`
	At       time.Time                  `volex:"8"`
	Addr     netip.Addr                 `volex:"9"`
	Wait     time.Duration              `volex:"10"`
	Color    color                      `volex:"11"`
	Points   []point                    `volex:"12"`
	Grid     [][]float32                `volex:"13"`
	Fixed    map[uint8]point            `volex:"14"`
	Labels   map[string][]label         `volex:"15"`
	ByAddr   map[netip.Addr]int32       `volex:"16"`
	ByNumber map[int64]*string          `volex:"17"`
	Choice   choice                     `volex:"18"`
	Wide     wide                       `volex:"19"`
	Patch    procedure.Optional[uint16] `volex:"20"`
	Nothing  procedure.None             `volex:"21"`
	Nest     nest                       `volex:"22"`
	Children []*everything              `volex:"23"`
	Next     *everything                `volex:"268435455"`
}

const maxDepth = 32

var validator = schema.NewValidator()

func modelOf(t testing.TB, g reflect.Type) *schema.Type {
	t.Helper()
	model, err := schema.Of(g)
	require.NoError(t, err)
	return model
}

func encode(t testing.TB, value any) ([]byte, error) {
	t.Helper()
	return codec.Encoder{}.Append(nil, modelOf(t, reflect.TypeOf(value)), reflect.ValueOf(value))
}

// decode reads a value of like's type, as a server does.
func decode(t testing.TB, data []byte, like any) (any, error) {
	t.Helper()
	v, checker := reflect.New(reflect.TypeOf(like)).Elem(), schema.Checker{Validator: validator, MaxFaults: 3}
	err := codec.Decoder{MaxDepth: maxDepth}.Decode(data, &checker, modelOf(t, v.Type()), v)
	if err == nil {
		err = checker.Err()
	}
	return v.Interface(), err
}

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	require.NoError(t, err)
	return data
}
