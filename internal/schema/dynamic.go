package schema

import (
	"bytes"
	stdjson "encoding/json"
	"fmt"
	"reflect"
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
)

// This file holds the values whose shape the model doesn't know: any, and types that marshal themselves.

var customOptions = json.JoinOptions(
	jsonv1.DefaultOptionsV1(),
	json.FormatNilSliceAsNull(false),
	json.FormatNilMapAsNull(false),
	jsontext.EscapeForHTML(false),
	jsontext.EscapeForJS(false),
	jsontext.PreserveRawStrings(false), // so that a bad byte in a RawMessage is replaced
)

func (d *decoding) dynamic(t *Type, v reflect.Value) (bool, error) {
	if t.Go.NumMethod() > 0 {
		d.Fault(CodeInvalidType, "can't be decoded into "+t.Go.String())
		return false, d.skip()
	}
	value, err := d.anyValue()
	if value != nil {
		v.Set(reflect.ValueOf(value))
	}
	return true, err
}

// anyValue reads what encoding/json would, except that a repeated member replaces the earlier one.
func (d *decoding) anyValue() (any, error) {
	switch d.tokens.PeekKind() {
	case '{':
		return d.anyObject()
	case '[':
		return d.anyArray()
	}
	raw, err := d.tokens.ReadValue()
	if err != nil {
		return nil, err
	}
	switch raw.Kind() {
	case '"':
		return string(unquote(raw)), nil
	case '0':
		f, err := strconv.ParseFloat(string(raw), 64)
		if d.exact && !bytes.Equal(jsontext.AppendFloat(nil, f, 64), raw) {
			return stdjson.Number(raw), nil
		}
		if err != nil {
			d.Fault(CodeInvalidType, "must be a number that fits 64 bits")
		}
		return f, nil
	case 'n':
		return nil, nil
	default:
		return raw.Kind() == 't', nil
	}
}

func (d *decoding) anyObject() (any, error) {
	if err := d.open(); err != nil {
		return nil, err
	}
	object := map[string]any{}
	for d.more() {
		raw, wanted, err := d.member()
		if err != nil {
			return nil, err
		}
		if !wanted {
			continue
		}
		name := string(raw)
		if _, ok := object[name]; ok {
			if err := d.repeated(); err != nil {
				return nil, err
			}
		}
		d.Enter(name)
		if object[name], err = d.anyValue(); err != nil {
			return nil, err
		}
		d.Leave()
	}
	return object, d.close()
}

func (d *decoding) anyArray() (any, error) {
	if err := d.open(); err != nil {
		return nil, err
	}
	array := []any{}
	for d.more() {
		d.EnterIndex(len(array))
		element, err := d.anyValue()
		if err != nil {
			return nil, err
		}
		d.Leave()
		array = append(array, element)
	}
	return array, d.close()
}

// custom lets a type decode itself, once the text has proved to be of its wire type.
func (d *decoding) custom(t *Type, v reflect.Value) (bool, error) {
	raw, err := d.raw()
	if err != nil {
		return false, err
	}
	if t.Wire != nil && d.mode != Trusting {
		before := len(d.faults)
		inner := decoding{Checker: d.Checker, mode: Strict}
		if inner.stale, err = inner.findStale(raw); err != nil {
			return false, err
		}
		inner.reset(raw)
		_, err := inner.value(t.Wire, reflect.New(t.Wire.Go).Elem())
		if d.faults = inner.faults; err != nil || len(d.faults) > before {
			return false, err
		}
		if len(inner.stale) > 0 { // the type might read a replaced member, which nothing has checked
			if raw, err = withoutReplaced(raw); err != nil {
				return false, err
			}
		}
	}
	if t.Go == numberType {
		v.SetString(string(raw))
		return true, nil
	}
	ok := json.Unmarshal(bytes.Clone(raw), v.Addr().Interface(), customOptions) == nil
	if !ok {
		d.Fault(CodeInvalidType, t.Expected()) // the type's own message may repeat the value
	}
	return ok, nil
}

// withoutReplaced returns raw with only the last of each repeated member.
func withoutReplaced(raw []byte) ([]byte, error) {
	d := decoding{exact: true}
	d.reset(raw)
	value, err := d.anyValue()
	if err != nil {
		return nil, err
	}
	return Marshal(nil, value)
}

// appendAny encodes by the model of the dynamic type, so that what is inside an any follows the same rules.
func (e Encoder) appendAny(dst []byte, v reflect.Value) ([]byte, error) {
	if v.IsNil() {
		return append(dst, "null"...), nil
	}
	t, err := Of(v.Elem().Type())
	if err != nil {
		return dst, err
	}
	return e.Append(dst, t, v.Elem())
}

func (e Encoder) appendCustom(dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	if t.Go == numberType {
		if v.Len() == 0 {
			return append(dst, '0'), nil
		}
		if !validNumber(v.String()) {
			return dst, fmt.Errorf("json.Number holds no number")
		}
		return append(dst, v.String()...), nil
	}
	text, err := json.Marshal(addressOf(v).Interface(), customOptions)
	if err != nil {
		return dst, err
	}
	if t.Wire != nil && !e.Unchecked {
		if err := (Decoder{}).Decode(text, t.Wire, reflect.New(t.Wire.Go).Elem()); err != nil {
			return dst, fmt.Errorf("%s doesn't marshal as its wire type %s: %w", t.Go, t.Wire.Go, err)
		}
		if string(text) == "null" && !t.Wire.Nullable() {
			return dst, fmt.Errorf("%s marshals as null, which its wire type %s doesn't allow", t.Go, t.Wire.Go)
		}
	}
	return append(dst, text...), nil
}
