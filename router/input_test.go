package router_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
)

func TestAnInputPastItsDecodedSizeIsTooLarge(t *testing.T) {
	type row struct {
		Cells [16]int64 `json:"cells,omitzero"`
	}
	app, _ := single(t, procedure.Query(public, accept[[]row]), router.WithMaxDecoded(10_000))
	rows := func(n int) json.RawMessage { return json.RawMessage("[" + strings.Repeat("{},", n-1) + "{}]") }

	_, err := router.Call[none](t.Context(), app, "p", rows(10))
	require.NoError(t, err)
	_, err = router.Call[none](t.Context(), app, "p", rows(100))
	assert.EqualError(t, err, "PAYLOAD_TOO_LARGE: Once decoded, the input would be larger than the limit of 10000 bytes")
}

type figure interface{ isFigure() }

type circle struct {
	Radius int `json:"radius"`
}

func (circle) isFigure() {}

// cents travels as a number.
type cents struct{ amount int64 }

func init() {
	wiretype.Union[figure]("type", wiretype.Case[circle]("circle"))
	wiretype.Convert(
		func(c cents) (int64, error) { return c.amount, nil },
		func(amount int64) (cents, error) { return cents{amount: amount}, nil })
}

// runsAndReplays sends input to an idempotent echo twice, and expects it back.
func runsAndReplays[T any](t *testing.T, input T) {
	app, _ := single(t, procedure.Mutation(public, echo[T], procedure.WithIdempotency()))
	for range 2 {
		result, err := router.Call[T](t.Context(), app, "p", &input, router.WithHeader("Idempotency-Key", "k"))
		require.NoError(t, err)
		assert.Equal(t, input, result)
	}
}

func TestADeclaredTypeMayBeTheWholeInputAndResult(t *testing.T) {
	runsAndReplays[figure](t, circle{Radius: 2})
	runsAndReplays(t, cents{amount: 250})

	app, _ := single(t, returning[figure](nil, nil))
	_, err := router.Call[figure](t.Context(), app, "p", nil)
	assert.Equal(t, procedure.InternalError, failureOf(t, err).Code)
}
