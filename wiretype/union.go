package wiretype

import (
	"reflect"

	"github.com/treerpc/treerpc/internal/schema"
)

// A UnionCase is one alternative of a [Union]. [Case] and [OtherCase] make one.
type UnionCase struct {
	declared schema.DeclaredCase
}

// Union says that the interface I holds one of the cases. A value travels as the object of its case, with
// one more member, called tag, that says which: {"type":"card","last4":"4242"}. An input may have that anywhere.
//
// An unknown tag is a fault that lists the tags. In a result, a type that isn't listed is an internal error,
// and so is nil unless the field may be left out. To pass a union through an any, as the whole
// input of router.Call, pass a pointer to it.
func Union[I any](tag string, cases ...UnionCase) {
	declared := make([]schema.DeclaredCase, len(cases))
	for i, c := range cases {
		declared[i] = c.declared
	}
	must[I]("Union", schema.DeclareUnion[I](tag, declared))
}

// Case returns the case with that tag. T is a struct or a pointer to one, and is exactly what the interface holds.
// It must not marshal itself, nor have a field that is named like the union's tag.
func Case[T any](tag string) UnionCase {
	return UnionCase{declared: schema.DeclaredCase{Tag: tag, Go: reflect.TypeFor[T]()}}
}

// OtherCase returns the case in which a client keeps what a newer server sends with a tag that it doesn't know.
// Generated Go clients use it. T is defined as
//
//	struct {
//		Tag  string
//		JSON json.RawMessage // the whole object
//	}
//
// A client sends such a value back as it came. A server neither accepts nor returns one.
func OtherCase[T any]() UnionCase {
	return UnionCase{declared: schema.DeclaredCase{Go: reflect.TypeFor[T](), Other: true}}
}
