// Package pgxtypes declares the types that sqlc emits for pgx/v5, so that a row can be an input or a result as it is.
package pgxtypes

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"reflect"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/treerpc/treerpc/internal/schema"
)

// Register makes these types of package pgtype travel as their value, or as null:
//
//	Text, Bool                        a string, a boolean
//	Int2, Int4, Int8, Uint32, Uint64  an integer
//	Float4, Float8                    a number
//	Numeric                           an exact string, "12.50", as by wiretype.Decimal
//	UUID                              "3f2b8c1e-7a4d-4e9b-9c55-0d6a1f7e2b84"
//	Date                              "2026-03-24"
//	Time                              "13:45:30", with up to six more digits
//	Timestamp, Timestamptz            as time.Time, in UTC
//	Interval                          "P1M2DT3H", where each part may be negative
//	Point                             "(1.5,2)"
//
// JSON has no infinity or NaN, and nor has a JavaScript Date. An input can't give one, and in a result
// one is an internal error that names the field. So is a date outside the years 0 to 9999.
//
// Call Register from an init function. Calling it again does nothing. Like the functions of package wiretype,
// it panics if one of the types is already used, or is declared differently.
// For sqlc's nullable enums, call wiretype.SQLNulls too.
func Register() { register() }

var register = sync.OnceFunc(func() {
	nullable[pgtype.Text]()
	nullable[pgtype.Bool]()
	nullable[pgtype.Int2]()
	nullable[pgtype.Int4]()
	nullable[pgtype.Int8]()
	nullable[pgtype.Uint32]()
	nullable[pgtype.Uint64]()
	nullable[pgtype.Float4]()
	nullable[pgtype.Float8]()
	convert(schema.FormatDecimal, formatNumeric, parseNumeric)
	convert(schema.FormatUUID, formatUUID, parseUUID)
	convert(schema.FormatDate, formatDate, parseDate)
	convert(schema.FormatTimeOfDay, formatTimeOfDay, parseTimeOfDay)
	convert(schema.FormatDuration, formatInterval, parseInterval)
	convert("", fromTimestamp, toTimestamp)
	convert("", fromTimestamptz, toTimestamptz)
	must[pgtype.Point](schema.DeclareWire(reflect.TypeFor[pgtype.Point](), reflect.TypeFor[*string]()))
})

func nullable[T any]() {
	must[T](schema.DeclareNullable(reflect.TypeFor[T]()))
}

func convert[T, W any](format schema.Format, to func(T) (W, error), from func(W) (T, error)) {
	must[T](schema.DeclareNullableConversion(format, to, from))
}

func must[T any](err error) {
	if err != nil {
		panic(fmt.Errorf("pgxtypes.Register: %s: %w", reflect.TypeFor[T](), err))
	}
}

var (
	errNotFinite = errors.New("it is infinite or NaN, which JSON can't carry; turn that into NULL in the query")
	// errForm is never shown: the fault says what form the field must have.
	errForm = errors.New("the text is not in the expected form")
)

// maxExponent is beyond what PostgreSQL can hold, and keeps a wild one from being written out.
const maxExponent = 140_000

func formatNumeric(n pgtype.Numeric) (string, error) {
	exponent := int(n.Exp)
	switch {
	case n.NaN || n.InfinityModifier != pgtype.Finite:
		return "", errNotFinite
	case max(exponent, -exponent) > maxExponent:
		return "", fmt.Errorf("its exponent %d is out of range", exponent)
	}
	digits := "0"
	if n.Int != nil {
		digits = n.Int.String()
	}
	if exponent >= 0 {
		return digits + strings.Repeat("0", exponent), nil
	}

	unsigned := strings.TrimPrefix(digits, "-")
	sign := digits[:len(digits)-len(unsigned)]
	unsigned = strings.Repeat("0", max(0, 1-exponent-len(unsigned))) + unsigned
	point := len(unsigned) + exponent
	return sign + unsigned[:point] + "." + unsigned[point:], nil
}

// parseNumeric reads a number that the decoder has checked, and has written without an exponent.
func parseNumeric(text string) (pgtype.Numeric, error) {
	integer, fraction, _ := strings.Cut(text, ".")
	digits, ok := new(big.Int).SetString(integer+fraction, 10)
	if !ok {
		return pgtype.Numeric{}, errForm
	}
	return pgtype.Numeric{Int: digits, Exp: -int32(len(fraction)), Valid: true}, nil
}

// uuidGroups holds the number of bytes in each group of a UUID's digits.
var uuidGroups = [...]int{4, 2, 2, 2, 6}

func formatUUID(id pgtype.UUID) (string, error) {
	text := make([]byte, 0, 40)
	rest := id.Bytes[:]
	for _, size := range uuidGroups {
		text = hex.AppendEncode(text, rest[:size])
		text = append(text, '-')
		rest = rest[size:]
	}
	return string(text[:len(text)-1]), nil
}

func parseUUID(text string) (pgtype.UUID, error) {
	id := pgtype.UUID{Valid: true}
	rest := id.Bytes[:]
	for _, size := range uuidGroups {
		group, after, more := strings.Cut(text, "-")
		isLast := size == len(rest)
		if len(group) != 2*size || more == isLast {
			return pgtype.UUID{}, errForm
		}
		if _, err := hex.Decode(rest, []byte(group)); err != nil {
			return pgtype.UUID{}, errForm
		}
		text = after
		rest = rest[size:]
	}
	return id, nil
}
