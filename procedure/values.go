package procedure

import "github.com/treerpc/treerpc/internal/schema"

// None is the input of a procedure that takes nothing, and the result of one that returns nothing.
type None struct{}

// Optional is a field that tells missing, null and a value apart, as a PATCH-style update needs.
// The zero Optional is missing. Validate rules apply to the value, if there is one.
type Optional[T any] struct {
	Value T    // the zero value unless Set and not Null
	Set   bool // the member is there
	Null  bool // and it is null
}

// Some returns an Optional that holds v.
func Some[T any](v T) Optional[T] { return Optional[T]{Value: v, Set: true} }

// Null returns an Optional that is null.
func Null[T any]() Optional[T] { return Optional[T]{Set: true, Null: true} }

// Get returns the value. It reports false if o is missing or null.
func (o Optional[T]) Get() (T, bool) { return o.Value, o.Set && !o.Null }

// Pointer returns a pointer to a copy of the value, or nil if o is missing or null.
// It is what to store in a nullable field when o is Set.
func (o Optional[T]) Pointer() *T {
	if value, ok := o.Get(); ok {
		return &value
	}
	return nil
}

// IsZero reports whether o is missing, so that encoding/json leaves it out under omitzero.
func (o Optional[T]) IsZero() bool { return !o.Set }

// MarshalJSON writes the value, or null.
func (o Optional[T]) MarshalJSON() ([]byte, error) { return schema.Marshal(nil, o) }

// UnmarshalJSON reads a value, or null.
func (o *Optional[T]) UnmarshalJSON(data []byte) error {
	*o = Optional[T]{}
	return schema.Unmarshal(data, o)
}
