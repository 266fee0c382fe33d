package wiretype_test

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
)

type (
	Expr interface{ isExpr() }
	Zero struct{}
	Num  struct {
		Value int `json:"value" default:"1" validate:"min=1"`
	}
	Sum struct {
		Terms []Expr  `json:"terms" validate:"max=3"`
		Paid  Payment `json:"paid,omitempty"`
	}
	NewerExpr struct {
		Tag  string
		JSON json.RawMessage
	}
	Unlisted struct{}
)

func (Zero) isExpr()      {}
func (Num) isExpr()       {}
func (*Sum) isExpr()      {}
func (NewerExpr) isExpr() {}
func (Unlisted) isExpr()  {}

func init() {
	wiretype.Union[Expr]("op",
		wiretype.Case[Zero]("zero"), wiretype.Case[Num]("num"), wiretype.Case[*Sum]("sum"), wiretype.OtherCase[NewerExpr]())
}

func TestTheTagMayStandAnywhere(t *testing.T) {
	const nested = `{"op":"sum","terms":[{"op":"num","value":2},{"op":"zero"}],"paid":{"type":"bank","iban":"x"}}`
	assertEchoes[Expr](t, [][2]string{
		{nested, nested},
		{`{"paid":{"iban":"x","type":"bank"},"terms":[{"value":2,"op":"num"},{"x":{"op":1},"op":"zero"}],"op":"sum"}`, nested},
		{`{"op":"num"}`, `{"op":"num","value":1}`},
		{`{"op":"zero","value":5,"op":"num"}`, `{"op":"num","value":5}`},
		{`{"op":"unknown","op":"zero"}`, `{"op":"zero"}`},
		{`{"op":"num","value":0,"op":"zero"}`, `{"op":"zero"}`},
	})
}

func TestLargeUnionsWithTheirTagsLast(t *testing.T) {
	payment := `{"type":"bank","iban":"` + strings.Repeat("x", 200) + `"}`
	tagFirst := `{"op":"zero"}`
	tagLast := tagFirst
	for range 6 {
		tagFirst = `{"op":"sum","terms":[` + tagFirst + "," + tagFirst + `],"paid":` + payment + `}`
		tagLast = `{"terms":[` + tagLast + "," + tagLast + `],"paid":` + payment + `,"op":"sum"}`
	}
	assert.Equal(t, "["+tagFirst+","+tagFirst+"]", echo[[]Expr](t, "["+tagLast+","+tagLast+"]"))
}

func TestFaultsInAUnion(t *testing.T) {
	const tags = `one of: "zero", "num", "sum"`
	assertEchoes[Expr](t, [][2]string{
		{`{"op":"mul"}`, `[op]: must be ` + tags},
		{`{"op":7}`, `[op]: must be ` + tags},
		{`{"op":"zero","op":"mul"}`, `[op]: must be ` + tags},
		{`{}`, `[op]: is required, and must be ` + tags},
		{`{"Op":"zero"}`, `[op]: must be spelled "op"`},
		{`{"op":"zero","OP":"num"}`, `[op]: must be spelled "op"`},
		{`null`, `[]: is required`},
		{`"zero"`, `[]: must be an object`},
		{`{"terms":[null,{"value":0,"op":"num"}],"op":"sum"}`, `[terms 0]: must not be null; [terms 1 value]: must be at least 1`},
		{`{"op":"sum","terms":[],"paid":{"type":"card","last4":"1"}}`, `[paid last4]: must be exactly 4 characters long`},
		{`{"op":"sum"}`, `[terms]: is required`},
	})
}

func TestAUnionThatWouldBelieItsTypeIsAnInternalError(t *testing.T) {
	type Order struct{ Payment Payment }
	loop := &Sum{}
	loop.Terms = []Expr{loop}
	assert.ErrorContains(t, resultError(t, Order{}), "field Order.Payment: the union wiretype_test.Payment is nil")
	assert.ErrorContains(t, resultError[Payment](t, (*Bank)(nil)), "holds a nil *wiretype_test.Bank")
	assert.ErrorContains(t, resultError[Payment](t, &Card{}), "but its case is wiretype_test.Card")
	assert.ErrorContains(t, resultError[Expr](t, Unlisted{}), "none of its cases")
	assert.ErrorContains(t, resultError[Expr](t, NewerExpr{Tag: "mul"}), "none of its cases")
	assert.ErrorContains(t, resultError[Expr](t, loop), "cycle")
}

func TestAClientKeepsACaseThatItDoesNotKnow(t *testing.T) {
	const newer = `{"factors":[2,3],"op":"mul"}`
	var list []Expr
	require.NoError(t, schema.Unmarshal([]byte("["+newer+"]"), &list))
	assert.Equal(t, []Expr{NewerExpr{Tag: "mul", JSON: json.RawMessage(newer)}}, list)

	again, err := schema.Encoder{Unchecked: true}.Marshal(nil, list)
	require.NoError(t, err)
	assert.Equal(t, "["+newer+"]", string(again))
	assert.ErrorContains(t, schema.Unmarshal([]byte(`{"type":"cash"}`), new(Payment)), `one of: "card", "bank"`)
}

func TestALenientDialectTakesTheTagInAnyStyle(t *testing.T) {
	lenient := schema.Decoder{Mode: schema.Lenient}
	var expr Expr
	require.NoError(t, lenient.Unmarshal([]byte(`{"Value":3,"OP":"num"}`), &expr))
	assert.Equal(t, Num{Value: 3}, expr)
	assert.ErrorContains(t, lenient.Unmarshal([]byte(`{"op":"zero","OP":"num"}`), new(Expr)), "is given twice")
}

func TestAnIdempotentMutationReplaysItsUnion(t *testing.T) {
	runs := 0
	swap := func(_ context.Context, in Payment) (Payment, error) {
		runs++
		return &Bank{IBAN: in.(Card).Last4}, nil
	}
	app := router.Must(router.Tree{"swap": procedure.Mutation(procedure.New(), swap, procedure.WithIdempotency())})
	call := func(input string) (Payment, error) {
		return router.Call[Payment](t.Context(), app, "swap", json.RawMessage(input), router.WithHeader("Idempotency-Key", "k"))
	}
	for _, input := range []string{`{"type":"card","last4":"4242"}`, `{"last4":"4242","type":"card"}`} {
		result, err := call(input)
		require.NoError(t, err)
		assert.Equal(t, &Bank{IBAN: "4242"}, result)
	}
	assert.Equal(t, 1, runs)
	_, err := call(`{"type":"bank","iban":"4242"}`)
	failure, ok := errors.AsType[*procedure.Error](err)
	require.True(t, ok, "%v", err)
	assert.Equal(t, procedure.Conflict, failure.Code)
}

func TestRulesOnAUnion(t *testing.T) {
	type input struct {
		Free    bool    `json:"free"`
		Payment Payment `json:"payment,omitempty" validate:"required_if=Free false,excluded_if=Free true"`
	}
	const bank = `"payment":{"type":"bank","iban":"x"}`
	assertEchoes[input](t, [][2]string{
		{`{"free":true}`, `{"free":true}`},
		{`{"free":false,` + bank + `}`, `{"free":false,` + bank + `}`},
		{`{"free":false}`, `[payment]: is required when free is false`},
		{`{"free":true,` + bank + `}`, `[payment]: must be left out when free is true`},
		{`{"free":true,"payment":{"type":"bank","iban":""}}`, `[payment]: must be left out when free is true`},
	})

	_, err := echoRouter[struct {
		Payment Payment `validate:"min=1"`
	}]()
	assert.ErrorContains(t, err, "put rules on the fields of its cases")
}
