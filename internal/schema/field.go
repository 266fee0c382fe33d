package schema

import (
	"errors"
	"fmt"
	"reflect"
)

// A Field is one member of a struct.
type Field struct {
	Name   string       // on the wire
	GoName string       // in Owner
	Owner  reflect.Type // the struct that declares it, which may be an embedded one
	Index  []int        // as for reflect.Value.FieldByIndex
	Tag    reflect.StructTag
	Type   *Type

	OmitEmpty  bool
	OmitZero   bool
	ViaPointer bool   // promoted from a struct that is embedded by pointer
	Default    []byte // as JSON; nil if there is none
	Rules      Rules
	Required   bool // an input must have it

	key          literal       // `"name":`
	position     int           // Index[0]
	direct       bool          // it isn't promoted, and every output has it
	file         bool          // see IsFile
	hasIsZero    bool          // the type has an IsZero method
	defaultValue reflect.Value // Default, decoded, if it shares no memory when copied
}

// Omittable reports whether an output may lack the field.
func (f *Field) Omittable() bool {
	if f.OmitZero || f.ViaPointer || f.Type.Kind == Optional {
		return true
	}
	t := f.Type
	for t.Convert != nil {
		t = t.Convert.Wire
	}
	neverEmpty := t.Go.Kind() == reflect.Struct || t.Go.Kind() == reflect.Array && t.Go.Len() > 0
	return f.OmitEmpty && (t.Kind == Pointer || !neverEmpty)
}

// Get returns the field's value in the struct v. It reports false if an output leaves the field out.
func (f *Field) Get(v reflect.Value) (reflect.Value, bool) {
	if f.direct {
		return v.Field(f.position), true
	}
	v, ok := follow(v, f.Index)
	return v, ok && !f.omits(v)
}

// omits reports whether an output leaves out the field if it has the value v.
func (f *Field) omits(v reflect.Value) bool {
	if f.OmitZero && f.isZero(v) {
		return true
	}
	t := f.Type
	if !f.OmitEmpty && !f.OmitZero && t.Kind != Optional {
		return false
	}
	for t.Convert != nil {
		wire, err := t.Convert.to(v)
		if err != nil {
			return false // encoding the value reports it
		}
		t = t.Convert.Wire
		v = wire
	}
	if t.Kind == Optional {
		return !v.Field(optionalSet).Bool()
	}
	if t.Kind == Pointer {
		_, present := t.inside(v)
		return !present
	}
	return f.OmitEmpty && isEmpty(v)
}

// Target returns the field's settable value in the struct v, allocating the embedded pointers on the way.
func (f *Field) Target(v reflect.Value) reflect.Value {
	if len(f.Index) == 1 {
		return v.Field(f.position)
	}
	for _, i := range f.Index {
		if v.Kind() == reflect.Pointer {
			if v.IsNil() {
				v.Set(reflect.New(v.Type().Elem()))
			}
			v = v.Elem()
		}
		v = v.Field(i)
	}
	return v
}

// String returns the field's name in Go, with its struct's.
func (f *Field) String() string {
	if name := f.Owner.Name(); name != "" {
		return name + "." + f.GoName
	}
	return f.GoName
}

// blamed is an encoding error that names the innermost field at fault.
type blamed struct{ error }

func (b blamed) Unwrap() error { return b.error }

// Blame names the field in an error from encoding its value, unless that names one already.
func (f *Field) Blame(err error) error {
	if _, ok := errors.AsType[blamed](err); ok {
		return err
	}
	return blamed{error: fieldError(f, "%w", err)}
}

// fieldError formats an error about a type, and names the field through which it was reached, if there is one.
func fieldError(via *Field, format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	if via == nil {
		return err
	}
	return fmt.Errorf("field %s: %w", via, err)
}

// follow is FieldByIndex, but reports false at a nil embedded pointer.
func follow(v reflect.Value, index []int) (reflect.Value, bool) {
	for _, i := range index {
		if v.Kind() == reflect.Pointer {
			if v.IsNil() {
				return v, false
			}
			v = v.Elem()
		}
		v = v.Field(i)
	}
	return v, true
}

// isEmpty reports whether encoding/json leaves v out under omitempty.
func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Array, reflect.Map, reflect.Slice, reflect.String:
		return v.Len() == 0
	case reflect.Struct:
		return false
	default:
		return v.IsZero()
	}
}

type zeroer interface{ IsZero() bool }

// isZero reports whether encoding/json leaves v out under omitzero.
func (f *Field) isZero(v reflect.Value) bool {
	if !f.hasIsZero || f.Type.null != nil {
		return v.IsZero()
	}
	if v.Kind() != reflect.Pointer && v.Kind() != reflect.Interface {
		return addressOf(v).Interface().(zeroer).IsZero()
	}
	if v.IsNil() {
		return true
	}
	holdsNil := v.Kind() == reflect.Interface && v.Elem().Kind() == reflect.Pointer && v.Elem().IsNil()
	return holdsNil || v.Interface().(zeroer).IsZero()
}

// addressOf returns a pointer to v, or to a copy of it, so that methods with either receiver can be called.
func addressOf(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return v.Addr()
	}
	p := reflect.New(v.Type())
	p.Elem().Set(v)
	return p
}
