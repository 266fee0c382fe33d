package core

import (
	"fmt"
	"reflect"

	"github.com/treerpc/treerpc/internal/schema"
)

// A Format is one way to write values, such as JSON. Its address is its identity, so make each once.
type Format struct {
	Append func(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error)
}

// JSON is the format of the native protocol.
var JSON = &Format{Append: schema.Encoder{}.Append}

// Encode appends value, which must have type t. A marshaller's panic comes back as a *Panic.
func (f *Format) Encode(dst []byte, t *schema.Type, value any) (out []byte, err error) {
	defer Recover(&err)
	v := reflect.ValueOf(value)
	holder := t.Holder()
	switch {
	case v.IsValid() && v.Type() == holder:
	case v.IsValid() && v.Type().AssignableTo(holder):
		typed := t.New()
		typed.Set(v)
		v = typed
	case !v.IsValid() && (t.Nullable() || holder.Kind() == reflect.Interface):
		v = reflect.Zero(holder)
	default:
		return dst, fmt.Errorf("the result is a %T, but the procedure returns %s", value, holder)
	}
	return f.Append(dst, t, v)
}
