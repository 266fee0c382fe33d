package volex_test

import (
	"context"
	"math/big"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/volex"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func query[I, O any](opts ...procedure.Option) *procedure.Procedure {
	return procedure.Query(procedure.New(), func(context.Context, I) (out O, _ error) { return out, nil }, opts...)
}

type (
	Empty   struct{}
	Self    struct{}
	Forest  map[string]Forest
	Threads []Thread
	Thread  struct {
		Replies Threads `json:"replies" volex:"2"`
		Parent  *Thread `json:"parent" volex:"1"`
	}
	Page[T any] struct {
		Items []T `json:"items" volex:"1"`
	}
	Awkward struct {
		Message  string                   `json:"message" volex:"1"`
		Type     int                      `json:"type" default:"1" volex:"2"`
		Index    procedure.Optional[uint] `json:"index" volex:"3"`
		Dashed   time.Duration            `json:"a-b" volex:"4"`
		Dotted   map[uint16][]*int8       `json:"a.b,omitzero" volex:"5"`
		Digit    time.Time                `json:"2fa" volex:"6"`
		Hidden   any                      `json:"-"`
		Nothing  procedure.None           `json:"nothing" volex:"7"`
		Forest   Forest                   `json:"forest" volex:"8"`
		Nameless []struct {
			Self Self `json:"self" volex:"1"`
		} `json:"nameless" volex:"268435455"`
	}
)

func TestSchema(t *testing.T) {
	app := router.Must(router.Tree{
		"awkward": query[Awkward, Empty](procedure.WithDescription("Two\nlines."), procedure.WithDeprecation("Use pages.")),
		"delete":  query[[]byte, map[string]bool](),
		"a":       router.Tree{"b": query[*uint32, Forest]()},
		"a_b":     query[procedure.None, Threads](),
		"pages":   query[Page[string], Page[api.Shapes]](),
		"ticks": procedure.Subscription(
			procedure.New(),
			func(context.Context, bool, *procedure.Stream[[]float64]) error { return nil },
		),
		"hidden": query[any, any](),
	})
	server, err := volex.New(
		app,
		map[uint64]string{1: "awkward", 2: "delete", 3: "a.b", 4: "a_b", 5: "pages", 6: "ticks", 1<<32 - 1: "ticks"},
	)
	require.NoError(t, err)
	want, err := os.ReadFile("testdata/schema.vol")
	require.NoError(t, err)
	for range 5 {
		require.Equal(t, string(want), string(server.Schema("Api")))
	}

	clashing := string(server.Schema("Thread"))
	assert.Contains(t, clashing, "service Thread {")
	assert.NotContains(t, clashing, "message Thread {")
	assert.Contains(t, string(server.Schema("my service")), "service my_service {")
}

type (
	badNumbers struct {
		Missing string
		Zero    string `volex:"0"`
		Huge    string `volex:"268435456"`
		Word    string `volex:"one"`
		First   string `volex:"7"`
		Second  string `volex:"7"`
	}
	badTypes struct {
		Any, Other any        `volex:"1"`
		Array      [2]int     `volex:"2"`
		Big        []*big.Int `volex:"3"`
		Hollow     hollow     `volex:"4"`
		Typo       typo       `volex:"5"`
		Union      badUnion   `volex:"6"`
		Again      *badUnion  `volex:"7"`
	}
	hollow struct {
		_ struct{} `volex:"struct"`
	}
	typo struct {
		_ struct{} `volex:"strukt"`
	}
	badUnion struct {
		_     struct{} `volex:"union"`
		Value string   `volex:"1"`
	}
)

func TestNewReportsEveryMistake(t *testing.T) {
	app := router.Must(
		router.Tree{
			"numbers": query[badNumbers, bool](),
			"types":   query[bool, badTypes](),
			"any":     query[any, bool](),
			"fine":    query[bool, bool](),
		},
	)
	methods := map[uint64]string{0: "fine", 1: "numbers", 2: "types", 3: "any", 4: "missing", 1 << 32: "fine"}
	_, err := volex.New(app, methods)
	require.Error(t, err)
	assert.PanicsWithError(t, err.Error(), func() { volex.Must(app, methods) })
	want := []string{
		"volex: fine: the index 0 must be from 1 to 4294967295",
		"volex: numbers: field badNumbers.Missing: has no Volex number; add a tag such as `volex:\"8\"`",
		`volex: numbers: field badNumbers.Zero: the Volex number "0" must be from 1 to 268435455`,
		`volex: numbers: field badNumbers.Huge: the Volex number "268435456" must be`,
		`volex: numbers: field badNumbers.Word: the Volex number "one" must be`,
		"volex: numbers: field badNumbers.Second: the Volex number 7 is also that of badNumbers.First",
		"volex: types: field badTypes.Any: Volex can't carry type interface {}; use a concrete type or a union",
		"volex: types: field badTypes.Other: Volex can't carry type interface {}",
		"volex: types: field badTypes.Other: the Volex number 1 is also",
		"volex: types: field badTypes.Array: Volex can't carry type [2]int; use a slice",
		"volex: types: field badTypes.Big: Volex can't carry type big.Int",
		"volex: types: field badTypes.Hollow: type volex_test.hollow is marked as a struct but has no fields",
		`volex: types: field badTypes.Typo: type volex_test.typo is marked volex:"strukt"`,
		"volex: types: field badUnion.Value: a variant of a union must be a pointer",
		"volex: any: Volex can't carry type interface {}",
		"volex: missing: the router has no procedure at this path; correct or remove index 4",
		"volex: fine: the index 4294967296 must be",
	}
	got := strings.Split(err.Error(), "\n")
	require.Len(t, got, len(want), err.Error())
	for i := range want {
		assert.Contains(t, got[i], want[i])
	}
}

func TestNamesThatWouldBreakGeneratedCodeAreChanged(t *testing.T) {
	type (
		Map struct {
			Encode   bool `json:"encode" volex:"1"`
			WireType bool `json:"wireType" volex:"2"`
			// These break nothing as fields, so released schemas keep them.
			Transport bool `json:"transport" volex:"3"`
			Promise   bool `json:"Promise" volex:"4"`
		}
		Promise   struct{}
		ApiClient struct{} //nolint:revive // generators name the client of the service Api so
	)
	app := router.Must(router.Tree{
		"constructor": query[Map, Promise](),
		"transport":   query[bool, ApiClient](),
		"nested":      router.Tree{"transport": query[bool, bool]()},
	})
	text := string(
		volex.Must(app, map[uint64]string{1: "constructor", 2: "transport", 3: "nested.transport"}).Schema("Api"),
	)
	for _, want := range []string{
		"encode2: bool = 1;", "wireType_: bool = 2;", "transport: bool = 3;", "Promise: bool = 4;",
		"fn constructor_(Map_) -> Promise_ = 1;", "fn transport_(bool) -> VolexTestApiClient", "fn nested_transport(bool)",
	} {
		assert.Contains(t, text, want)
	}
}

func TestNewWarnsOfAResultThatMayBeNil(t *testing.T) {
	var log testkit.Log
	app := router.Must(router.Tree{
		"find":   query[bool, *Thread](),
		"get":    query[*bool, Thread](),
		"hidden": query[bool, *Thread](),
	}, router.WithLogger(zerolog.New(&log)))
	volex.Must(app, map[uint64]string{1: "find", 2: "get", 3: "find"})
	assert.Equal(t, 1, strings.Count(log.String(), "\n"), log.String())
	assert.Contains(t, log.String(), `"level":"warn","path":"find","type":"*volex_test.Thread"`)
	assert.Contains(t, log.String(), "return a NOT_FOUND error instead")
}

func TestNewRefusesUnionsAndFilesByName(t *testing.T) {
	app := kit.Router(router.Tree{"pay": kit.Echo[kit.Payment](), "attach": kit.TakesFile(), "export": kit.ReturnsFile()})
	_, err := volex.New(app, map[uint64]string{1: "pay", 2: "attach", 3: "export"})
	assert.ErrorContains(t, err, "volex: pay: Volex can't carry type servicestest.Payment; ")
	assert.ErrorContains(t, err, "use a struct of pointers with the field _ struct{} `volex:\"union\"`")
	assert.ErrorContains(
		t,
		err,
		"volex: attach: field attach.File: Volex can't carry type procedure.File; it has no files",
	)
	assert.ErrorContains(t, err, "volex: export: Volex can't carry type procedure.File")
}
