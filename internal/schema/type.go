// Package schema describes what each Go type looks like in a message,
// with the JSON encoding, decoding and checks that the model drives.
//
// [Of] reads a type once. Generators, exporters and codecs read the result,
// so they can't disagree with each other or with the decoder.
package schema

import "reflect"

// Kind is the wire shape of a type.
type Kind uint8

// The kinds. Sizes, such as that of an integer, are read from [Type.Go].
const (
	None     Kind = iota // procedure.None: null on the way out, anything on the way in
	Bool                 // true or false
	Int                  // a signed integer, time.Duration too
	Uint                 // an unsigned integer
	Float                // a finite number
	String               // a string
	Bytes                // a base64 string
	Time                 // an RFC 3339 string
	Text                 // a string that the type reads and writes itself
	JSON                 // a value that the type reads and writes itself; see Type.Wire
	Any                  // an interface: any JSON value
	Slice                // an array of Elem, never null
	Array                // an array of exactly Go.Len() Elem
	Map                  // an object from Key to Elem, never null
	Struct               // an object of Fields
	Pointer              // Elem or null
	Optional             // procedure.Optional: Elem, null or missing
)

// A Type describes a Go type on the wire. Types are immutable and may form cycles.
type Type struct {
	Go     reflect.Type
	Kind   Kind
	Elem   *Type    // of a Slice, Array, Map, Pointer or Optional
	Key    *Type    // of a Map: String, Int, Uint or Text
	Fields []*Field // of a Struct, embedded ones flattened, in encoding order
	Wire   *Type    // of a JSON type with a WireType method, else nil
	Quoted bool     // a Bool, number or String inside a JSON string, by the ",string" option
	Enum   []Value  // the values of a type with a Values method, else nil

	byName map[string]int // positions in Fields
	byFold map[string]int // the same, by folded name
}

// A Value is one value of an enum.
type Value struct {
	Go   reflect.Value
	JSON string
}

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

	key          string        // `"name":`
	tooMany      int           // the length at which a slice breaks an upper bound; 0 if none does
	direct       bool          // not promoted, and in every output
	onlyBounds   bool          // see Rules.onlyBounds
	hasIsZero    bool          // the type has an IsZero method
	defaultValue reflect.Value // Default, decoded, if it shares no memory when copied
}

// Nullable reports whether null is a value of t.
func (t *Type) Nullable() bool {
	switch t.Kind {
	case JSON:
		return t.Wire == nil || t.Wire.Nullable()
	case None, Any, Pointer, Optional:
		return true
	default:
		return false
	}
}

// Base returns t without the pointers and Optionals around it.
func (t *Type) Base() *Type {
	for t.Kind == Pointer || t.Kind == Optional {
		t = t.Elem
	}
	return t
}

// Unwrap follows the pointers and Optionals around v, a value of t, to a value
// of t.Base(). It reports false if one of them is null or unset.
func (t *Type) Unwrap(v reflect.Value) (reflect.Value, bool) {
	for ; ; t = t.Elem {
		switch t.Kind {
		case Pointer:
			if v.IsNil() {
				return v, false
			}
			v = v.Elem()
		case Optional:
			if !v.Field(optionalSet).Bool() || v.Field(optionalNull).Bool() {
				return v, false
			}
			v = v.Field(optionalValue)
		default:
			return v, true
		}
	}
}

// Fill makes the pointers and Optionals around v, a settable value of t, present.
// It returns the value of t.Base() inside them.
func (t *Type) Fill(v reflect.Value) reflect.Value {
	for ; ; t = t.Elem {
		switch t.Kind {
		case Pointer:
			v.Set(reflect.New(t.Elem.Go))
			v = v.Elem()
		case Optional:
			v.Field(optionalSet).SetBool(true)
			v = v.Field(optionalValue)
		default:
			return v
		}
	}
}

// Allows reports whether v is one of the enum's values. A type that is no enum allows all.
func (t *Type) Allows(v reflect.Value) bool {
	for i := range t.Enum {
		if t.Enum[i].Go.Equal(v) {
			return true
		}
	}
	return t.Enum == nil
}

// Walk calls visit once for t and for each type inside it. The field is the one
// through which the type was first reached, or nil.
func (t *Type) Walk(visit func(t *Type, via *Field)) {
	seen := map[*Type]bool{}
	var walk func(*Type, *Field)
	walk = func(t *Type, via *Field) {
		if t == nil || seen[t] {
			return
		}
		seen[t] = true
		visit(t, via)
		walk(t.Key, via)
		walk(t.Elem, via)
		walk(t.Wire, via)
		for _, f := range t.Fields {
			walk(f.Type, f)
		}
	}
	walk(t, nil)
}

// The positions of procedure.Optional's fields.
const (
	optionalValue = iota
	optionalSet
	optionalNull
)

// Omittable reports whether an output may lack the field.
func (f *Field) Omittable() bool {
	if f.OmitZero || f.ViaPointer || f.Type.Kind == Optional {
		return true
	}
	g := f.Type.Go
	neverEmpty := g.Kind() == reflect.Struct || g.Kind() == reflect.Array && g.Len() > 0
	return f.OmitEmpty && !neverEmpty
}

// Get returns the field's value in the struct v. It reports false if an output leaves the field out.
func (f *Field) Get(v reflect.Value) (reflect.Value, bool) {
	if f.direct {
		return v.Field(f.Index[0]), true
	}
	v, ok := follow(v, f.Index)
	switch {
	case !ok,
		f.Type.Kind == Optional && !v.Field(optionalSet).Bool(),
		f.OmitEmpty && isEmpty(v),
		f.OmitZero && f.isZero(v):
		return v, false
	}
	return v, true
}

// Target returns the field's settable value in the struct v, allocating the embedded pointers on the way.
func (f *Field) Target(v reflect.Value) reflect.Value {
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

func (f *Field) isZero(v reflect.Value) bool {
	if !f.hasIsZero {
		return v.IsZero()
	}
	if k := v.Kind(); k == reflect.Pointer || k == reflect.Interface {
		if v.IsNil() || k == reflect.Interface && v.Elem().Kind() == reflect.Pointer && v.Elem().IsNil() {
			return true
		}
		return v.Interface().(zeroer).IsZero()
	}
	return addressOf(v).Interface().(zeroer).IsZero()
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
