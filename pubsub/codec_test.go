package pubsub_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/wiretype"
)

// relay publishes an event, and returns the JSON that a subscriber gets from the same log through the topic reader.
func relay[W, R any](t *testing.T, writer *pubsub.Topic[W], reader *pubsub.Topic[R], event W) string {
	t.Helper()
	start := position(t, writer, "k")
	publish(t, writer, event)
	forward := func(ctx context.Context, _ procedure.None, out *procedure.Stream[R]) error {
		return reader.Forward(ctx, "k", out, pubsub.WithStart[R](start))
	}
	got, err := firstOf[json.RawMessage](t.Context(), forward)
	require.NoError(t, err)
	return string(got)
}

func TestNumbersInsideAnyStayExact(t *testing.T) {
	topic := pubsub.NewTopic[map[string]any]("t")
	start := position(t, topic, "k")
	event := map[string]any{"id": int64(1<<53 + 1), "small": 7}
	assert.Equal(t, `{"id":9007199254740993,"small":7}`, relay(t, topic, topic, event))
	for event := range topic.Events(t.Context(), "k", start) {
		assert.Equal(t, map[string]any{"id": json.Number("9007199254740993"), "small": 7.0}, event.Value)
		break
	}
}

type priority string

func (priority) Values() []priority { return []priority{"low", "high"} }

func TestAnOlderEventGetsANewFieldsDefault(t *testing.T) {
	type older struct {
		Text string `json:"text"`
	}
	type newer struct {
		Text     string   `json:"text"`
		Priority priority `json:"priority" default:"low"`
	}
	broker := pubsub.WithBroker(pubsub.NewMemoryBroker(1 << 20))
	got := relay(t, pubsub.NewTopic[older]("t", broker), pubsub.NewTopic[newer]("t", broker), older{Text: "hi"})
	assert.JSONEq(t, `{"text":"hi","priority":"low"}`, got)
}

type shape interface{ isShape() }

type square struct{ Side int }

func (square) isShape() {}

// A writeOnlyText and a writeOnlyJSON write a string, which neither can read.
type (
	writeOnlyText struct{ N int }
	writeOnlyJSON struct{ N int }
)

func (writeOnlyText) MarshalText() ([]byte, error) { return []byte("text"), nil }
func (writeOnlyJSON) MarshalJSON() ([]byte, error) { return []byte(`"json"`), nil }

func TestAnEventThatNobodyCouldDecodeIsRefused(t *testing.T) {
	type drawing struct {
		Shape shape          `json:"shape,omitempty"`
		Text  *writeOnlyText `json:"text,omitempty"`
		JSON  *writeOnlyJSON `json:"json,omitempty"`
	}
	topic := pubsub.NewTopic[drawing]("t")
	start := position(t, topic, "k")
	for cure, event := range map[string]drawing{
		"wiretype.Union":   {Shape: square{Side: 2}},
		"no UnmarshalText": {Text: &writeOnlyText{}},
		"no UnmarshalJSON": {JSON: &writeOnlyJSON{}},
	} {
		assert.ErrorContains(t, topic.Publish(t.Context(), "k", drawing{}, event), cure)
	}
	assert.Equal(t, start, position(t, topic, "k"))
	assert.JSONEq(t, `{}`, relay(t, topic, topic, drawing{}), "an event without those fields is carried")
}

type (
	payment interface{ isPayment() }
	card    struct {
		Holder sql.NullString `json:"holder"`
		Amount money          `json:"amount"`
	}
	bank  struct{}
	money struct{ cents int64 }
)

func (card) isPayment()  {}
func (*bank) isPayment() {}

// These are made before init makes its declarations.
var (
	payments    = pubsub.NewTopic[payment]("payments")
	amounts     = pubsub.NewTopic[money]("amounts")
	livePayment = pubsub.Live(
		func(context.Context, procedure.None) (payment, error) { return &bank{}, nil },
		func(context.Context, procedure.None) []pubsub.Key { return []pubsub.Key{payments.Key("k")} })
	sharedAmount = pubsub.SharedLive(
		func(context.Context, procedure.None) (int64, error) { return 5, nil },
		func(_ context.Context, cents int64) (money, error) { return money{cents: cents}, nil },
		noKeys)
)

func init() {
	wiretype.SQLNulls()
	wiretype.Union[payment]("type", wiretype.Case[card]("card"), wiretype.Case[*bank]("bank"))
	wiretype.Convert(
		func(m money) (int64, error) { return m.cents, nil },
		func(cents int64) (money, error) { return money{cents: cents}, nil })
}

func TestDeclarationsMayFollowTopicsAndLiveQueries(t *testing.T) {
	paid := card{Holder: sql.NullString{String: "Ada", Valid: true}, Amount: money{cents: 250}}
	start := position(t, payments, "k")
	assert.JSONEq(t, `{"type":"card","holder":"Ada","amount":250}`, relay[payment](t, payments, payments, paid))
	assert.Equal(t, `99`, relay(t, amounts, amounts, money{cents: 99}))
	for event := range payments.Events(t.Context(), "k", start) {
		assert.Equal(t, paid, event.Value)
		break
	}
	assert.Error(t, payments.Publish(t.Context(), "k", nil))

	result, err := firstOf[json.RawMessage](t.Context(), livePayment)
	require.NoError(t, err)
	assert.JSONEq(t, `{"type":"bank"}`, string(result))
	result, err = firstOf[json.RawMessage](t.Context(), sharedAmount)
	require.NoError(t, err)
	assert.Equal(t, `5`, string(result))
}

func TestADeclarationAfterTheFirstEventPanics(t *testing.T) {
	type level int
	publish(t, pubsub.NewTopic[level]("t"), 1)
	assert.Panics(t, func() { wiretype.Enum[level](1, 2) })
}
