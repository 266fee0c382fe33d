package kindtest_test

import (
	"context"
	"encoding/json"
	"io"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
)

type (
	Shape  interface{ isShape() }
	Circle struct {
		Radius int32 `json:"radius" volex:"1"`
	}
	Point struct{}

	// A Degrees writes its own JSON, and says of which type.
	Degrees struct{ n int32 }
)

func (Circle) isShape() {}
func (Point) isShape()  {}

func (d Degrees) MarshalJSON() ([]byte, error)     { return json.Marshal(d.n) }
func (d *Degrees) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &d.n) }
func (Degrees) WireType() int32                    { return 0 }

func init() {
	wiretype.Union[Shape]("type", wiretype.Case[Circle]("circle"), wiretype.Case[Point]("point"))
}

// samples has a value of each kind, with its JSON.
var samples = map[schema.Kind]sample{
	schema.None:     sampleOf(procedure.None{}, `null`),
	schema.Bool:     sampleOf(true, `true`),
	schema.Int:      sampleOf(int32(-7), `-7`),
	schema.Uint:     sampleOf(uint32(7), `7`),
	schema.Float:    sampleOf(1.5, `1.5`),
	schema.String:   sampleOf("text", `"text"`),
	schema.Bytes:    sampleOf([]byte("ab"), `"YWI="`),
	schema.Time:     sampleOf(time.Date(2026, 3, 24, 13, 45, 30, 0, time.UTC), `"2026-03-24T13:45:30Z"`),
	schema.Text:     sampleOf(netip.IPv6Loopback(), `"::1"`),
	schema.JSON:     sampleOf(Degrees{n: 90}, `90`),
	schema.Any:      sampleOf[any]([]any{"a", true}, `["a",true]`),
	schema.Slice:    sampleOf([]bool{true}, `[true]`),
	schema.Array:    sampleOf([2]bool{true, false}, `[true,false]`),
	schema.Map:      sampleOf(map[string]bool{"a": true}, `{"a":true}`),
	schema.Struct:   sampleOf(Circle{Radius: 2}, `{"radius":2}`),
	schema.Pointer:  sampleOf(new(true), `true`),
	schema.Optional: sampleOf(procedure.Some(true), `true`),
	schema.Union:    sampleOf[Shape](Circle{Radius: 2}, `{"type":"circle","radius":2}`),
	schema.File:     fileSample(),
}

// A box holds a sample. It has no name, so that all samples' routers differ in nothing but the sample.
type box[T any] = struct {
	V T `json:"v" volex:"1"`
}

// A sample is a mutation, called "echo", whose input is a box and whose result shows what was in it.
type sample struct {
	echo  *procedure.Procedure
	input func() any // a box
	json  string     // of the result, and of the input unless that has a file

	// These need the sample's type. Each returns the box that came back.
	throughVolex func(context.Context, *volexclient.Client) (any, error)
	throughTopic func(*testing.T) (any, error)
}

func sampleOf[T any](value T, text string) sample {
	echo := func(_ context.Context, in box[T]) (box[T], error) { return in, nil }
	return sample{
		echo:  procedure.Mutation(procedure.New(), echo, procedure.WithIdempotency(), mcprpc.Tool()),
		input: func() any { return box[T]{V: value} },
		json:  `{"v":` + text + `}`,
		throughVolex: func(ctx context.Context, c *volexclient.Client) (any, error) {
			return volexclient.Call[box[T]](ctx, c, 1, box[T]{V: value})
		},
		throughTopic: func(t *testing.T) (any, error) { return throughTopic(t, box[T]{V: value}) },
	}
}

func fileSample() sample {
	s := sampleOf("content", `"content"`)
	read := func(_ context.Context, in box[procedure.File]) (box[string], error) {
		content, err := io.ReadAll(in.V.Body)
		return box[string]{V: string(content)}, err
	}
	s.echo = procedure.Mutation(procedure.New(), read, procedure.WithIdempotency(), mcprpc.Tool())
	s.input = func() any {
		return box[procedure.File]{V: procedure.File{Name: "a.txt", Body: strings.NewReader("content")}}
	}
	s.throughTopic = func(*testing.T) (any, error) {
		return nil, schema.Check(reflect.TypeFor[box[procedure.File]]()) // what NewTopic panics with
	}
	return s
}

func (s sample) router(t *testing.T) *router.Router {
	t.Helper()
	app, err := router.New(router.Tree{"echo": s.echo}, router.WithLogger(zerolog.Nop()))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, app.Shutdown(context.Background())) })
	return app
}
