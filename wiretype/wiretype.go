// Package wiretype says how types that you don't own travel, and which types an interface may hold.
// The decoder, the encoder, every dialect and every generator follow its declarations.
//
// A declaration holds for the whole process, as gob.Register does, since topics and clients use types
// without a router. Make it in an init function:
//
//	func init() {
//		wiretype.SQLNulls()
//		wiretype.Decimal[decimal.Decimal]()
//		wiretype.Union[Payment]("type", wiretype.Case[Card]("card"), wiretype.Case[*Bank]("bank"))
//	}
//
// Each function panics, with the cure, if its declaration can't work, if it conflicts with an earlier one, or if a
// router, client or topic has already used the type. Making the same declaration twice is harmless, except
// with [Convert], whose functions can't be compared. All are safe for concurrent use.
//
// A declaration changes a type's JSON in stored events and idempotency records too. It has no effect
// on encoding/json, and so none inside a type that marshals itself.
package wiretype

import (
	"fmt"
	"reflect"

	"github.com/treerpc/treerpc/internal/schema"
)

// SQLNulls makes types such as sql.NullString travel as their value, or as null. It covers every struct of
// a value and a field Valid that has the methods Scan and Value: sql.Null[T], uuid.NullUUID, and sqlc's nullable
// enums too. Another declaration for such a type outranks it.
//
// Those types then behave as pointers do: they may be missing or null, and their rules apply to the value.
func SQLNulls() {
	if err := schema.DeclareSQLNulls(); err != nil {
		panic(fmt.Errorf("wiretype.SQLNulls: %w", err))
	}
}

// Decimal makes T travel as an exact string of digits, such as "-12.50". T is a string type, or has MarshalText
// and UnmarshalText, as shopspring's decimal.Decimal and big.Int do. If it refuses fractions, it is a whole number.
//
// An input may also be a JSON number, which is read by its text. One that has more than 1,000 digits once its
// exponent is written out is refused before T sees it. The rules min, max, gt, gte, lt, lte, eq and ne
// compare the value.
func Decimal[T any]() {
	must[T]("Decimal", schema.DeclareDecimal(reflect.TypeFor[T]()))
}

// Enum lists the values of T, as a method Values would. Any other is a fault in an input, and an internal
// error in a result. It can be combined with another declaration for T.
func Enum[T comparable](values ...T) {
	must[T]("Enum", schema.DeclareEnum(values))
}

// As says that the JSON which T reads and writes itself is that of a W, as a method WireType would.
// It changes no JSON: it gives generated code the type, and has each value checked against it.
func As[T, W any]() {
	must[T]("As", schema.DeclareWire(reflect.TypeFor[T](), reflect.TypeFor[W]()))
}

// Convert makes T travel as a W, whatever methods it has. The rules of a field of type T apply to the W.
// If T is a pointer, nil travels as null and the functions never see it.
//
// An error from toWire is an internal error. One from fromWire is a fault of that field, whose message doesn't
// repeat the error. Both functions must be safe for concurrent use, and may be called more than once for a value.
func Convert[T, W any](toWire func(T) (W, error), fromWire func(W) (T, error)) {
	must[T]("Convert", schema.DeclareConversion(toWire, fromWire))
}

func must[T any](function string, err error) {
	if err != nil {
		panic(fmt.Errorf("wiretype.%s[%s]: %w", function, reflect.TypeFor[T](), err))
	}
}
