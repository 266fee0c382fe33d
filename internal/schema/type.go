// Package schema describes what each Go type looks like in a message,
// with the JSON encoding, decoding and checks that the model drives.
//
// [Of] reads a type once. Generators, exporters and codecs read the result,
// so they can't disagree with each other or with the decoder.
//
// The files fall into five groups:
//
//   - The model: kind, type, field, format, and wrapping, which gets at the value inside a pointer or conversion.
//   - Building it: declare holds what package wiretype was told, and the analyze files read Go types.
//   - Start-up checks: the verify files.
//   - Checking an input in any wire format: check, faults, budget, files, and the rules with their messages.
//   - JSON: grammar, scan, syntax, envelope, and the decode and encode files. compile gives each type its two functions.
package schema

import (
	"iter"
	"reflect"
)

// A Type describes a Go type on the wire. Types are immutable and may form cycles.
type Type struct {
	// Go is the type whose shape travels. If Convert is set, values have another: see [Type.Holder].
	Go     reflect.Type
	Kind   Kind
	Elem   *Type    // of a Slice, Array, Map, Pointer or Optional
	Key    *Type    // of a Map: String, Int, Uint or Text
	Fields []*Field // of a Struct, embedded ones flattened, in encoding order
	Wire   *Type    // of a JSON type with a WireType method or a declaration like it, else nil
	Tag    string   // of a Union: the name of the member that says which case a value is
	Cases  []*Case  // of a Union, as they were declared
	Format Format   // what a String or Text holds, where that is known
	Quoted bool     // a Bool, number or String inside a JSON string, by the ",string" option
	Enum   []Value  // the values of a type with a Values method or a declaration like it, else nil

	// Convert is set for a type that travels as another. The fields above are then those of the
	// other type, so only code that handles values needs to look here.
	Convert *Conversion

	unionDetails
	null     *nullLayout           // of a Pointer that is no plain Go pointer
	parsing  parsing               // of a Text or JSON
	byFields func() (*Type, error) // of a struct that writes its own JSON but doesn't read it
	byName   map[string]int        // positions in Fields
	byFold   map[string]int        // the same, by folded name
	files    []*Field              // those of Fields that hold files

	decode      decodeFunc
	encode      encodeFunc
	plainString bool // encode is encodeString, which a struct does without the call
}

// unionDetails is what only the codec needs to know of a Union.
type unionDetails struct {
	tagKey    literal // `"type":`
	foldedTag string
	otherCase reflect.Type                     // where a client keeps a case that it doesn't know
	hold      func(union, value reflect.Value) // sets the union to the value of a case
}

// A Value is one value of an enum.
type Value struct {
	Go   reflect.Value
	JSON string
}

// A Case is one alternative of a union.
type Case struct {
	Tag  string
	Go   reflect.Type // what the interface holds: a struct, or a pointer to one
	Type *Type        // the struct, whose Fields don't include the tag

	union   *Type
	opening string // `{"type":"card"`
}

// Holder returns the Go type that values of t have.
func (t *Type) Holder() reflect.Type {
	if t.Convert != nil {
		return t.Convert.Go
	}
	return t.Go
}

// New returns a settable zero value of t.
func (t *Type) New() reflect.Value {
	return reflect.New(t.Holder()).Elem()
}

// Nullable reports whether null is a value of t.
func (t *Type) Nullable() bool {
	switch t.Kind {
	case JSON:
		return t.Wire == nil || t.Wire.Nullable()
	case None, Any, Pointer, Optional:
		return true
	case Bool, Int, Uint, Float, String, Bytes, Time, Text, Slice, Array, Map, Struct, Union, File:
	}
	return false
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

// isOwnEnum reports whether Enum lists values of t's Holder, as opposed to those of a type that t is converted to.
func (t *Type) isOwnEnum() bool {
	return t.Enum != nil && t.Go == t.Holder()
}

// Case returns the union's case with that tag, or nil.
func (t *Type) Case(tag string) *Case {
	for _, c := range t.Cases {
		if c.Tag == tag {
			return c
		}
	}
	return nil
}

// ByFields returns the Struct by which an input is read, if t is a struct that has MarshalJSON but no
// UnmarshalJSON. Otherwise it returns nil. That Struct is not among t's children, since a result doesn't have it.
func (t *Type) ByFields() *Type {
	if t.byFields == nil {
		return nil
	}
	fields, _ := t.byFields() // Readable reports the error
	return fields
}

// Children yields the types directly inside t. The type of a struct's field comes with that field, and others with nil.
func (t *Type) Children() iter.Seq2[*Type, *Field] {
	return func(yield func(*Type, *Field) bool) {
		for _, child := range [...]*Type{t.Key, t.Elem, t.Wire} {
			if child != nil && !yield(child, nil) {
				return
			}
		}
		for _, f := range t.Fields {
			if !yield(f.Type, f) {
				return
			}
		}
		for _, c := range t.Cases {
			if !yield(c.Type, nil) {
				return
			}
		}
	}
}

// Walk calls visit once for t and for each type inside it. The field is the one
// through which the type was first reached, or nil.
func (t *Type) Walk(visit func(t *Type, via *Field)) {
	w := walker{visit: visit, seen: map[*Type]bool{}}
	w.walk(t, nil)
}

// walkInput is Walk, but also enters the structs that only an input is read by.
func (t *Type) walkInput(visit func(t *Type, via *Field)) {
	w := walker{visit: visit, seen: map[*Type]bool{}, input: true}
	w.walk(t, nil)
}

type walker struct {
	visit func(t *Type, via *Field)
	seen  map[*Type]bool
	input bool
}

func (w *walker) walk(t *Type, via *Field) {
	if t == nil || w.seen[t] {
		return
	}
	w.seen[t] = true
	w.visit(t, via)
	for child, field := range t.Children() {
		if field == nil {
			field = via
		}
		w.walk(child, field)
	}
	if w.input {
		w.walk(t.ByFields(), via)
	}
}
