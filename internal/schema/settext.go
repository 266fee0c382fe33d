package schema

import (
	"encoding"
	"encoding/base64"
	"errors"
	"reflect"
	"strconv"
	"time"
)

// SetText sets v, a value of the unconverted String, Bytes, Time or Text t, from the content of a string.
// It accounts for the size, and runs the rules that are about the text. It reports false if it records a fault.
func (c *Checker) SetText(t *Type, text []byte, v reflect.Value) bool {
	c.Spend(len(text))
	if t.Kind == Text {
		rules := c.rulesFor(t)
		if rules != nil && rules.Required && len(text) == 0 {
			c.Fault(CodeRequired, isEmptyText)
			return false
		}
		var message string
		text, message = c.admit(t, text)
		if message != "" {
			c.Fault(CodeInvalidType, message)
			return false
		}
		c.Spend(len(text)) // an exponent may stand for many digits
		if rules != nil && !c.checkText(rules, text) {
			return false
		}
	}
	if !t.parseText(text, v) {
		c.Fault(CodeInvalidType, t.Expected()) // the type's own message may repeat the value
		return false
	}
	return true
}

// SetKey sets v, a map's key of type t, from its name in JSON. It reports false if it records a fault.
func (c *Checker) SetKey(t *Type, name []byte, v reflect.Value) bool {
	ok := c.key(t, name, v)
	if !ok {
		c.Fault(CodeInvalidType, "as a key, "+t.Expected())
	}
	return ok
}

func (c *Checker) key(t *Type, name []byte, v reflect.Value) bool {
	var ok bool
	switch {
	case t.Convert != nil:
		sent := t.Convert.Wire.New()
		ok = c.key(t.Convert.Wire, name, sent) && t.Convert.from(sent, v) == nil
	case t.Kind == Int:
		n, err := strconv.ParseInt(string(name), 10, t.Go.Bits())
		v.SetInt(n)
		ok = err == nil
	case t.Kind == Uint:
		n, err := strconv.ParseUint(string(name), 10, t.Go.Bits())
		v.SetUint(n)
		ok = err == nil
	default:
		c.Spend(len(name))
		text, message := c.admit(t, name)
		ok = message == "" && t.parseText(text, v)
	}
	return ok && (c.Trusting || !t.isOwnEnum() || t.Allows(v))
}

// admit returns the text that t may be given to parse, or else a message that says what is wrong with it.
func (c *Checker) admit(t *Type, text []byte) (admitted []byte, message string) {
	switch {
	case t.Format.Numeric() && c.Trusting:
		return plainDecimal(text, t.Format, maxTrustedDecimalDigits)
	case t.Format.Numeric():
		return plainDecimal(text, t.Format, maxDecimalDigits)
	case t.Kind == Text && !c.Trusting && t.hasLongNumber(text):
		return nil, numberTooLong
	default:
		return text, ""
	}
}

// parseText sets v from the content of a string, and checks nothing else.
// It reports false if t is no String, Bytes, Time or Text, or refuses the text.
func (t *Type) parseText(text []byte, v reflect.Value) bool {
	switch t.Kind {
	case String:
		v.SetString(string(text))
		return true
	case Bytes:
		b, err := base64.StdEncoding.AppendDecode([]byte{}, text)
		v.SetBytes(b)
		return err == nil
	case Time:
		at, _ := reflect.TypeAssert[*time.Time](v.Addr())
		err := at.UnmarshalText(text)
		_, offset := at.Zone() // package time reads an offset of 24 hours, but can't write it
		return err == nil && max(offset, -offset) < secondsInDay
	case Text:
		return setOwnText(text, v) == nil
	case None, Bool, Int, Uint, Float, JSON, Any, Slice, Array, Map, Struct, Pointer, Optional, Union, File:
	}
	return false
}

var errNoUnmarshalText = errors.New("the type has no UnmarshalText")

// setOwnText lets v parse the text. A string without the method for that takes the text as it is.
func setOwnText(text []byte, v reflect.Value) error {
	if u, ok := reflect.TypeAssert[encoding.TextUnmarshaler](v.Addr()); ok {
		return u.UnmarshalText(text)
	}
	if v.Kind() != reflect.String {
		return errNoUnmarshalText
	}
	v.SetString(string(text))
	return nil
}
