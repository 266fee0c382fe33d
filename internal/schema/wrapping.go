package schema

import "reflect"

// A value may lie inside any number of wrappers: Go pointers, Optionals, nullable structs such as
// sql.NullString, and conversions. This file takes them off and puts them on.

// The positions of procedure.Optional's fields.
const (
	optionalValue = iota
	optionalSet
	optionalNull
)

// A nullLayout says where a nullable type keeps its value and the flag that there is one.
type nullLayout struct {
	value int // a field's position, or itself if the whole is converted to the value
	valid int // a field's position, or itself for a pointer, which is valid unless it is nil
}

// itself stands in a nullLayout for the whole, in place of one of its fields.
const itself = -1

// A Conversion says how the values of one type travel as those of another.
type Conversion struct {
	Go   reflect.Type // the type that values have
	Wire *Type        // what they travel as, which may be converted in turn

	to   func(v reflect.Value) (wire reflect.Value, err error)
	from func(wire, v reflect.Value) error
}

// wraps reports whether t is its Elem or null.
func (t *Type) wraps() bool {
	return t.Kind == Pointer || t.Kind == Optional
}

// Base returns t without the pointers and Optionals around it.
func (t *Type) Base() *Type {
	for t.wraps() {
		t = t.Elem
	}
	return t
}

// content returns the type of the value that [Type.Open] yields. It has the shape of Base, and no conversion.
func (t *Type) content() *Type {
	for {
		switch {
		case t.Convert != nil:
			t = t.Convert.Wire
		case t.wraps():
			t = t.Elem
		default:
			return t
		}
	}
}

// inside returns what v, an unconverted Pointer or Optional, holds. It reports false if v is null or unset.
func (t *Type) inside(v reflect.Value) (reflect.Value, bool) {
	switch {
	case t.Kind == Optional:
		return v.Field(optionalValue), v.Field(optionalSet).Bool() && !v.Field(optionalNull).Bool()
	case t.null == nil:
		return v.Elem(), !v.IsNil()
	case t.null.valid == itself:
		return v, !v.IsNil()
	case t.null.value == itself:
		return v, v.Field(t.null.valid).Bool()
	default:
		return v.Field(t.null.value), v.Field(t.null.valid).Bool()
	}
}

// makePresent marks v, a settable and unconverted Pointer or Optional, as having a value, and returns that value.
func (t *Type) makePresent(v reflect.Value) reflect.Value {
	switch {
	case t.Kind == Optional:
		v.Field(optionalSet).SetBool(true)
		return v.Field(optionalValue)
	case t.null == nil:
		p := reflect.New(t.Go.Elem())
		v.Set(p)
		return p.Elem()
	case t.null.value == itself:
		return v // the conversion that follows sets all of it
	default:
		v.Field(t.null.valid).SetBool(true)
		return v.Field(t.null.value)
	}
}

// Open takes the wrappers off v, a value of t, and returns a value of t.Base().Go.
// It reports false if one of them is null or unset. The error is that of a conversion.
func (t *Type) Open(v reflect.Value) (base reflect.Value, present bool, err error) {
	for {
		switch {
		case t.Convert != nil:
			v, err = t.Convert.to(v)
			if err != nil {
				return v, false, err
			}
			t = t.Convert.Wire
		case t.wraps():
			v, present = t.inside(v)
			if !present {
				return v, false, nil
			}
			t = t.Elem
		default:
			return v, true, nil
		}
	}
}

// Fill is the reverse of [Type.Open], for a decoder that has a value for v, a settable value of t.
// It calls read with a settable value of t.Base().Go, and puts the wrappers around the result.
// Both report false if the value as a whole is at fault.
func (c *Checker) Fill(t *Type, v reflect.Value, read func(base reflect.Value) bool) bool {
	switch {
	case t.Convert != nil:
		before := c.attempts
		wire := t.Convert.Wire.New()
		return c.Fill(t.Convert.Wire, wire, read) && c.convert(t, wire, v, before)
	case t.wraps():
		return c.spendOnPointer(t) && c.Fill(t.Elem, t.makePresent(v), read)
	default:
		return read(v)
	}
}

// convert sets v, a value of the converted type t, from the value that was sent for it.
// The rules see that value first, since converting it there and back might change it.
// The checker had made attemptsBefore attempts at a fault when the decoder began to read it.
func (c *Checker) convert(t *Type, wire, v reflect.Value, attemptsBefore int) bool {
	if rules := c.rulesFor(t); rules != nil {
		c.checkRules(rules, t.Convert.Wire, wire, scope{phase: beforeConversion})
	}
	if c.attempts > attemptsBefore || c.Full() {
		return false // the value or a part of it is at fault, so the application must not see it
	}
	if t.Convert.from(wire, v) == nil {
		return true
	}
	// The error's own text may repeat what was sent, or speak of Go.
	if t.Base().Format != "" {
		c.Fault(CodeInvalidType, t.Base().Expected())
	} else {
		c.Fault(CodeInvalidType, isNotValid)
	}
	return false
}
