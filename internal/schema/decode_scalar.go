package schema

import (
	"bytes"
	"encoding"
	"encoding/base64"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// scalar sets v from raw, a JSON string, number or boolean, or records a fault.
func (d *decoding) scalar(raw []byte, t *Type, v reflect.Value) bool {
	if t.Quoted {
		if raw[0] != '"' {
			d.Fault(CodeInvalidType, t.Expected())
			return false
		}
		if raw = unquote(raw); !jsontext.Value(raw).IsValid(lax...) || len(bytes.TrimSpace(raw)) != len(raw) {
			d.Fault(CodeInvalidType, t.Expected())
			return false
		}
	}

	ok := false
	switch kind := jsontext.Value(raw).Kind(); {
	case kind == '"':
		ok = t.SetText(unquote(raw), v)
	case kind == '0' && (t.Kind == Int || t.Kind == Uint || t.Kind == Float):
		message := setNumber(raw, t, v)
		if ok = message == ""; !ok && t.Enum == nil {
			d.Fault(CodeInvalidType, message)
		}
	case (kind == 't' || kind == 'f') && t.Kind == Bool:
		v.SetBool(kind == 't')
		ok = true
	}
	if !ok {
		d.Fault(CodeInvalidType, t.Expected())
	}
	return ok
}

// SetText sets v from the content of a JSON string. It reports false if t is no String, Bytes, Time or Text, or refuses the text.
func (t *Type) SetText(text []byte, v reflect.Value) bool {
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
		return err == nil && max(offset, -offset) < 24*60*60
	case Text:
		u, ok := reflect.TypeAssert[encoding.TextUnmarshaler](v.Addr())
		return ok && u.UnmarshalText(text) == nil
	default:
		return false
	}
}

func setKey(name []byte, t *Type, v reflect.Value) bool {
	switch t.Kind {
	case Int:
		n, err := strconv.ParseInt(string(name), 10, t.Go.Bits())
		v.SetInt(n)
		return err == nil
	case Uint:
		n, err := strconv.ParseUint(string(name), 10, t.Go.Bits())
		v.SetUint(n)
		return err == nil
	default:
		return t.SetText(name, v)
	}
}

// setNumber sets v from a JSON number, or returns what is wrong with it.
func setNumber(raw []byte, t *Type, v reflect.Value) (message string) {
	bits := t.Go.Bits()
	if t.Kind == Float {
		f, err := strconv.ParseFloat(string(raw), bits)
		if err != nil {
			return fmt.Sprintf("must be a number that fits %d bits", bits)
		}
		v.SetFloat(f)
		return ""
	}

	negative := raw[0] == '-'
	n, whole, fits := magnitude(bytes.TrimPrefix(raw, []byte("-")))
	if !whole {
		return "must be an integer"
	}
	highest := uint64(math.MaxUint64) >> (64 - bits)
	switch {
	case t.Kind == Uint && fits && n <= highest && (!negative || n == 0):
		v.SetUint(n)
	case t.Kind == Uint:
		return fmt.Sprintf("must be an integer from 0 to %d", highest)
	case fits && negative && n <= highest/2+1:
		v.SetInt(int64(-n))
	case fits && !negative && n <= highest/2:
		v.SetInt(int64(n))
	default:
		return fmt.Sprintf("must be an integer from -%d to %d", highest/2+1, highest/2)
	}
	return ""
}

// magnitude reads a JSON number without a sign exactly, so that 1.0 and 1e2 are integers.
func magnitude(raw []byte) (n uint64, whole, fits bool) {
	if len(raw) <= 19 {
		i := 0
		for ; i < len(raw) && '0' <= raw[i] && raw[i] <= '9'; i++ {
			n = n*10 + uint64(raw[i]-'0')
		}
		if i == len(raw) {
			return n, true, true
		}
	}

	var exponent int64
	if i := bytes.IndexAny(raw, "eE"); i >= 0 {
		exponent, _ = strconv.ParseInt(string(raw[i+1:]), 10, 32) // out of range, it is clamped
		raw = raw[:i]
	}
	integer, fraction, _ := bytes.Cut(raw, []byte("."))
	all := bytes.TrimLeft(append(bytes.Clone(integer), fraction...), "0")
	digits := bytes.TrimRight(all, "0")
	exponent += int64(len(all) - len(digits) - len(fraction))
	switch {
	case len(digits) == 0:
		return 0, true, true
	case exponent < 0:
		return 0, false, false
	case int64(len(digits))+exponent > 20:
		return 0, true, false
	}
	n, err := strconv.ParseUint(string(digits)+string(bytes.Repeat([]byte("0"), int(exponent))), 10, 64)
	return n, true, err == nil
}

func validNumber(text string) bool {
	v := jsontext.Value(text)
	return v.Kind() == '0' && v.IsValid()
}
