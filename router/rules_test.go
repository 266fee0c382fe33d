package router_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/big"
	"net/netip"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func accept[T any](context.Context, T) (none, error) { return none{}, nil }

// faultsOf returns "path code" for each fault of an input of type T.
func faultsOf[T any](t *testing.T, input string, opts ...router.Option) []string {
	t.Helper()
	app, _ := single(t, procedure.Query(public, accept[T]), opts...)
	_, err := router.Call[none](t.Context(), app, "p", json.RawMessage(input))
	if err == nil {
		return nil
	}
	faults, ok := failureOf(t, err).Details.([]procedure.Fault)
	require.True(t, ok, "%v", err)
	var lines []string
	for _, f := range faults {
		lines = append(lines, fmt.Sprint(f.Path, " ", f.Code))
	}
	return lines
}

func mistakesOf[T any]() error {
	_, err := router.New(router.Tree{"p": procedure.Query(public, accept[T])})
	return err
}

type Shipping struct {
	Country string `json:"country"`
}

func TestRulesSeeThroughAnEmbeddedPointer(t *testing.T) {
	type inner struct{ *Shipping }
	type input struct {
		*Shipping
		Inner *inner `json:"inner"`
		Kind  string `json:"kind"`
		State string `json:"state" validate:"required_if=Kind parcel Country US"`
		Duty  int    `json:"duty" validate:"required_with=Inner.Country"`
	}
	assert.Empty(t, faultsOf[input](t, `{"kind":"parcel","inner":{}}`))
	assert.Equal(t, []string{"[state] required_if", "[duty] required_with"},
		faultsOf[input](t, `{"kind":"parcel","country":"US","inner":{"country":"US"}}`))
}

func TestAZeroBehindAPointerOrOptionalIsGiven(t *testing.T) {
	type input struct {
		Lat  procedure.Optional[float64] `json:"lat"`
		Lon  *float64                    `json:"lon" validate:"required_with=Lat"`
		City string                      `json:"city,omitempty"`
		Zoom *int                        `json:"zoom" validate:"excluded_with=City"`
		Tilt procedure.Optional[bool]    `json:"tilt" validate:"excluded_with=City"`
	}
	assert.Empty(t, faultsOf[input](t, `{"lat":null,"city":"Rome","zoom":null,"tilt":null}`))
	assert.Equal(t, []string{"[lon] required_with", "[zoom] excluded_with", "[tilt] excluded_with"},
		faultsOf[input](t, `{"lat":0,"city":"Rome","zoom":0,"tilt":false}`))
}

func TestRequiredRefusesNullForATypeThatDecodesItself(t *testing.T) {
	type input struct {
		Raw   json.RawMessage `json:"raw" validate:"required"`
		Big   big.Int         `json:"big" validate:"required"`
		Loose json.RawMessage `json:"loose"`
	}
	assert.Equal(
		t,
		[]string{"[raw] required", "[big] required"},
		faultsOf[input](t, `{"raw":null,"big":null,"loose":null}`),
	)
}

func TestACustomRuleMayBeNamedLikeAFamily(t *testing.T) {
	type input struct {
		Scopes []string `json:"scopes" validate:"required_scopes"`
		Text   string   `json:"text" validate:"excluded_words"`
	}
	never := func(validator.FieldLevel) bool { return false }
	assert.Equal(
		t,
		[]string{"[scopes] required_scopes", "[text] required"},
		faultsOf[input](
			t,
			`{"scopes":[]}`,
			router.WithRule("required_scopes", "", never),
			router.WithRule("excluded_words", "", never),
		),
	)
}

func TestACustomRulesParentIsTheStruct(t *testing.T) {
	type Range struct {
		Low  int `json:"low"`
		High int `json:"high" validate:"above"`
	}
	type input struct{ Range }
	above := router.WithRule("above", "", func(fl validator.FieldLevel) bool {
		return fl.Field().Int() > int64(fl.Parent().Interface().(Range).Low)
	})
	assert.Empty(t, faultsOf[input](t, `{"low":1,"high":2}`, above))
	assert.Equal(t, []string{"[high] above"}, faultsOf[input](t, `{"low":2,"high":2}`, above))
}

func TestATimeThatCannotBeSentBackIsRefused(t *testing.T) {
	assert.Empty(t, faultsOf[time.Time](t, `"2026-01-02T03:04:05-23:59"`))
	assert.Equal(t, []string{"[] invalid_type"}, faultsOf[time.Time](t, `"2026-01-02T03:04:05+24:00"`))
}

type selfDecoding struct {
	Items []struct {
		N int `validate:"min=1"`
	}
}

func (*selfDecoding) UnmarshalJSON([]byte) error { return nil }

type token [2]byte

func (token) String() string { return "00000000-0000-0000-0000-000000000000" }

func TestRulesThatCannotWorkAreFoundAtStartUp(t *testing.T) {
	type item struct {
		ID   int
		Note *string
		Tags []string
	}
	type input struct {
		Count  *int
		Maybe  procedure.Optional[int]
		Wide   int64
		Host   netip.Addr
		Hidden string `json:"-"`

		*Shipping `validate:"required"`

		UniqueAny      []any              `validate:"unique"`
		UniqueLists    []item             `validate:"unique"`
		UniquePointers []struct{ P *int } `validate:"unique"`
		UniqueTypo     []item             `validate:"unique=Id"`
		UniqueByList   []item             `validate:"unique=Tags"`
		BadCondition   string             `validate:"required_if=Count many"`
		LaterCondition string             `validate:"excluded_if=Wide 1 Maybe many"`
		NoCondition    string             `validate:"required_with"`
		Alternative    string             `validate:"omitempty|email"`
		NoDive         []string           `validate:"excludes=@"`
		NoText         int                `validate:"email"`
		OtherKind      int                `validate:"gtfield=Wide"`
		Opaque         netip.Addr         `validate:"eqfield=Host"`
		NeverSent      string             `validate:"nefield=Hidden"`
		Nested         selfDecoding
		Defaulted      int `default:"1" validate:"excluded_with=Count"`
	}
	err := mistakesOf[input]()
	for _, field := range []string{
		"Shipping", "UniqueAny", "UniqueLists", "UniquePointers", "UniqueTypo",
		"UniqueByList", "BadCondition", "LaterCondition",
		"NoCondition", "Alternative", "NoDive", "NoText", "OtherKind", "Opaque", "NeverSent", "Nested", "Defaulted",
	} {
		assert.ErrorContains(t, err, "field input."+field+":")
	}

	type sound struct {
		Count    procedure.Optional[int]
		From     time.Time
		To       *time.Time `validate:"gtfield=From"`
		Most     *int       `validate:"gtefield=Count,required_if=Count 3"`
		Each     []int      `validate:"unique,dive,ltfield=Count"`
		Items    []*item    `validate:"unique=ID,unique=Note"`
		Lat      float64    `validate:"latitude,numeric"`
		Token    token      `validate:"uuid"`
		Document []byte     `validate:"json"`
	}
	assert.NoError(t, mistakesOf[sound]())
}

type quota struct {
	Limits struct {
		Seats int `json:"seats,omitempty" validate:"max=5"`
	} `json:"limits"`
}

// seats decodes itself with encoding/json, which merges the objects of a repeated member.
type seats int

func (seats) WireType() quota { return quota{} }

func (s *seats) UnmarshalJSON(data []byte) error {
	var q quota
	err := json.Unmarshal(data, &q)
	*s = seats(q.Limits.Seats)
	return err
}

func TestATypeThatDecodesItselfSeesOnlyWhatWasChecked(t *testing.T) {
	app, _ := single(t, procedure.Query(public, func(_ context.Context, in seats) (int, error) { return int(in), nil }))
	got, err := router.Call[int](t.Context(), app, "p", json.RawMessage(`{"limits":{"seats":99},"limits":{}}`))
	require.NoError(t, err)
	assert.Zero(t, got)
}
