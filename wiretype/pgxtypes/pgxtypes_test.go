package pgxtypes_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/wiretype/pgxtypes"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rewrite reads text as an input of type T. It returns that as a result, or else the fault.
func rewrite[T any](text string) string {
	var value T
	if err := (schema.Decoder{}).Unmarshal([]byte(text), &value); err != nil {
		return err.Error()
	}
	again, err := schema.Marshal(nil, value)
	if err != nil {
		return "as a result: " + err.Error()
	}
	return string(again)
}

func TestInputsAreNormalized(t *testing.T) {
	tests := []struct {
		rewrite    func(string) string
		sent, want string
	}{
		{rewrite[pgtype.Numeric], `1.50e1`, `"15.0"`},
		{rewrite[pgtype.Numeric], `"-0.00"`, `"0.00"`},
		{rewrite[pgtype.UUID], `"A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11"`, `"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"`},
		{rewrite[pgtype.Time], `"09:30"`, `"09:30:00"`},
		{rewrite[pgtype.Timestamp], `"2026-03-24T01:00:00+02:00"`, `"2026-03-23T23:00:00Z"`},
		{rewrite[pgtype.Timestamptz], `"2026-03-24T01:00:00+02:00"`, `"2026-03-23T23:00:00Z"`},
		{rewrite[pgtype.Interval], `"P14M2W1DT90M"`, `"P1Y2M15DT1H30M"`},
		{rewrite[pgtype.Interval], `"PT1H-0.5S"`, `"PT59M59.5S"`},
		{rewrite[pgtype.Interval], `"P010D"`, `"P10D"`},
		{rewrite[pgtype.Date], `null`, `null`},
	}
	for _, tt := range tests {
		assert.Equal(t, tt.want, tt.rewrite(tt.sent))
	}
}

func TestBadInputsAreToldTheForm(t *testing.T) {
	const id = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
	tests := []struct {
		want    string
		rewrite func(string) string
		sent    []string
	}{
		{"must be a decimal number, such as 12.50", rewrite[pgtype.Numeric], []string{"NaN", "Infinity", "", "1,5"}},
		{"must have at most 1000 digits", rewrite[pgtype.Numeric], []string{"1e1000", strings.Repeat("9", 1001)}},
		{"must be a UUID", rewrite[pgtype.UUID], []string{"", id + "-", id[1:], strings.ReplaceAll(id, "-", ""), "g" + id[1:]}},
		{"must be a date, such as 2026-03-24", rewrite[pgtype.Date], []string{"2027-02-31", "27-03-15", "infinity"}},
		{"must be a time of day", rewrite[pgtype.Time], []string{"9:30", "24:00:01", "12:00:00.1234567", "12:00Z"}},
		{"must be a date and time", rewrite[pgtype.Timestamptz], []string{"infinity", "2026-03-24"}},
		{"is not a valid value", rewrite[pgtype.Timestamp], []string{"9999-12-31T23:00:00-05:00"}},
		{"must be a duration", rewrite[pgtype.Interval], []string{"P", "PT", "1 day", "P2147483648D", "PT2562047789H"}},
		{"must be an integer", rewrite[pgtype.Int2], []string{"1"}},
	}
	for _, tt := range tests {
		for _, sent := range tt.sent {
			assert.Contains(t, tt.rewrite(strconv.Quote(sent)), tt.want, sent)
		}
	}
}

func TestWhatJSONCannotCarryNamesItsField(t *testing.T) {
	type Row struct{ Column any }
	for name, value := range map[string]any{
		"NaN":         pgtype.Numeric{NaN: true, Valid: true},
		"numeric":     pgtype.Numeric{InfinityModifier: pgtype.Infinity, Valid: true},
		"float":       pgtype.Float8{Float64: math.Inf(1), Valid: true},
		"date":        pgtype.Date{InfinityModifier: pgtype.Infinity, Valid: true},
		"far date":    pgtype.Date{Time: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC), Valid: true},
		"timestamp":   pgtype.Timestamp{InfinityModifier: pgtype.NegativeInfinity, Valid: true},
		"timestamptz": pgtype.Timestamptz{InfinityModifier: pgtype.Infinity, Valid: true},
		"interval":    pgtype.Interval{Months: math.MaxInt32, Days: math.MaxInt32, Microseconds: math.MaxInt64, Valid: true},
	} {
		_, err := schema.Marshal(nil, Row{Column: value})
		assert.ErrorContains(t, err, "field Row.Column", name)
	}
}

func TestEveryIntervalSurvivesItsText(t *testing.T) {
	r := rand.New(rand.NewPCG(18, 0))
	for range 500 {
		want := pgtype.Interval{
			Months:       int32(r.Uint32()) >> r.IntN(33),
			Days:         int32(r.Uint32()) >> r.IntN(33),
			Microseconds: int64(r.Uint64()) >> r.IntN(65),
			Valid:        true,
		}
		text, err := schema.Marshal(nil, want)
		require.NoError(t, err)
		var got pgtype.Interval
		require.NoError(t, schema.Unmarshal(text, &got), "%s", text)
		require.Equal(t, want, got, "%s", text)
	}
}

func TestRegisteringAgainIsHarmless(t *testing.T) {
	require.Equal(t, `"x"`, rewrite[pgtype.Text](`"x"`))
	assert.NotPanics(t, pgxtypes.Register)
}

func TestFieldsAreComparedByValue(t *testing.T) {
	type input struct {
		From  pgtype.Date        `json:"from"`
		To    pgtype.Date        `json:"to" validate:"gtfield=From"`
		Open  pgtype.Time        `json:"open"`
		Close pgtype.Time        `json:"close" validate:"gtefield=Open"`
		Low   pgtype.Numeric     `json:"low"`
		High  pgtype.Numeric     `json:"high" validate:"gtfield=Low"`
		Start pgtype.Timestamptz `json:"start"`
		End   pgtype.Timestamptz `json:"end" validate:"gtfield=Start"`
	}
	model, err := schema.Of(reflect.TypeFor[input]())
	require.NoError(t, err)
	decoder := schema.Decoder{Validator: schema.NewValidator(), MaxFaults: 10}
	require.NoError(t, decoder.Validator.Verify(model))

	assert.NoError(t, decoder.Unmarshal([]byte(`{"from":"2026-01-31","to":"2026-02-01","open":"09:00:00","close":"09:00",
		"low":"9.999","high":"10","start":"2026-01-01T12:00:00+05:00","end":"2026-01-01T08:00:00Z"}`), new(input)))
	assert.EqualError(t, decoder.Unmarshal([]byte(`{"from":"2026-02-01","to":"2026-02-01","open":"09:00:00.5","close":"09:00",
		"low":"10","high":"9.999","start":"2026-01-01T08:00:00Z","end":"2026-01-01T12:00:00+05:00"}`), new(input)),
		"to must be greater than from; close must be at least open; high must be greater than low; end must be greater than start")
}

func TestNoRuleTakesTheLengthOfAValuesText(t *testing.T) {
	type input struct {
		Name   string
		Day    pgtype.Date     `validate:"min=1"`
		Span   pgtype.Interval `validate:"gtfield=Name"`
		Mixed  pgtype.Numeric  `validate:"gtfield=Day"`
		Length pgtype.Numeric  `validate:"len=5"`
		Either pgtype.Numeric  `validate:"gtfield=Mixed|ltfield=Length"`
	}
	model, err := schema.Of(reflect.TypeFor[input]())
	require.NoError(t, err)
	err = schema.NewValidator().Verify(model)
	for _, f := range model.Fields[1:] {
		assert.ErrorContains(t, err, "field "+f.String()+":")
	}
}
