package schema

import (
	"bytes"
	"fmt"
	"reflect"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
)

// This file reads and writes the types that marshal themselves. The JSON library calls their methods.

var customOptions = json.JoinOptions(
	jsonv1.DefaultOptionsV1(),
	json.FormatNilSliceAsNull(false),
	json.FormatNilMapAsNull(false),
	jsontext.EscapeForHTML(false),
	jsontext.EscapeForJS(false),
	jsontext.PreserveRawStrings(false), // so that a bad byte in a RawMessage is replaced
)

// decodeCustom lets a type decode itself, once the text has passed all that can be checked without it.
func decodeCustom(d *decoding, t *Type, v reflect.Value) Presence {
	isNull := d.peek() == 'n'
	if rules := d.rulesFor(t); isNull && rules != nil && rules.Required {
		d.skip()
		d.Fault(CodeRequired, isRequired)
		return Faulty
	}
	if isNull && !t.Nullable() {
		return d.mismatch(t)
	}
	if !isNull && !d.Trusting && t.ByFields() != nil {
		return decodeStruct(d, t.ByFields(), v)
	}
	if d.insideWire && !isNull && t.Wire != nil && !t.Wire.Base().isScalar() && t.Enum == nil && d.rulesFor(t) == nil {
		// The type around it will unmarshal this one. Doing so at each level of a recursive type would be quadratic.
		return t.Wire.decode(d, t.Wire, t.Wire.New())
	}

	raw := d.raw()
	if d.failed || !d.Spend(len(raw)) {
		return Faulty
	}
	if d.sent != nil { // what is repeated inside the value is the type's own affair
		raw = d.sent[d.at-len(raw) : d.at]
	}
	if !d.Trusting && !isNull {
		var ok bool
		raw, ok = d.admitCustom(t, raw)
		if !ok {
			return Faulty
		}
	}
	if json.Unmarshal(bytes.Clone(raw), v.Addr().Interface(), customOptions) != nil {
		return d.refuse(t.Expected()) // the type's own message may repeat the value
	}
	switch {
	case !isNull:
		return Present
	case !d.Trusting && t.Wire == nil && t.losesNull(v):
		return d.refuseNull()
	default:
		return readAsNull
	}
}

// admitCustom returns the text that t may be given to unmarshal. It reports false if it records a fault.
func (d *decoding) admitCustom(t *Type, raw []byte) ([]byte, bool) {
	if t.holdsLongNumber(raw) {
		d.refuse(numberTooLong)
		return nil, false
	}
	if t.Wire != nil {
		// The type might read a replaced member, which nothing has checked.
		raw, _ = withoutReplaced(raw, 0)
		check := &decoding{scanner: newScanner(raw, 0), insideWire: true}
		if !d.decodeApart(check, t.Wire, t.Wire.New()) {
			return nil, false
		}
	}
	rules := d.rulesFor(t)
	if rules == nil {
		return raw, true
	}
	if raw[0] == '"' {
		return raw, d.checkText(rules, unquote(raw))
	}
	return raw, d.checkText(rules, raw)
}

// losesNull reports whether v, which has read null, would now pass for some other value, such as a price of 0.
// Only a type with a marshaler can tell.
func (t *Type) losesNull(v reflect.Value) bool {
	if !writesJSON(t.Go) && !writesText(t.Go) {
		return false
	}
	text, ok := tryMarshal(v)
	return ok && string(text) != "null"
}

// writesNull reports whether v, a value of a type that marshals itself, is null in JSON.
func (t *Type) writesNull(v reflect.Value) bool {
	text, ok := tryMarshal(v)
	return ok && string(text) == "null"
}

// tryMarshal reports false if v's marshaler fails or panics, as one may that was never meant for an empty value.
func tryMarshal(v reflect.Value) (text []byte, ok bool) {
	defer func() {
		if recover() != nil {
			ok = false
		}
	}()
	text, err := json.Marshal(addressOf(v).Interface(), customOptions)
	return text, err == nil
}

func encodeCustom(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	text, err := json.Marshal(addressOf(v).Interface(), customOptions)
	if err != nil {
		return dst, err
	}
	if t.Wire == nil || e.Unchecked {
		return append(dst, text...), nil
	}
	if err := (Decoder{}).Decode(text, t.Wire, t.Wire.New()); err != nil {
		return dst, fmt.Errorf("%s doesn't marshal as its wire type %s: %w", t.Go, t.Wire.Go, err)
	}
	if string(text) == "null" && !t.Wire.Nullable() {
		return dst, fmt.Errorf("%s marshals as null, which its wire type %s doesn't allow", t.Go, t.Wire.Go)
	}
	return append(dst, text...), nil
}
