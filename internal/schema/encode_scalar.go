package schema

import (
	"encoding"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// AppendString appends s as a JSON string, with U+FFFD for invalid UTF-8.
func AppendString[S ~string | ~[]byte](dst []byte, s S) []byte {
	start := len(dst)
	end := start + len(s) + len(`""`)
	dst = slices.Grow(dst, end-start)
	quoted := dst[start:end]
	quoted[0] = '"'
	quoted[len(quoted)-1] = '"'

	// Most strings are plain ASCII, so s is copied while that is being checked.
	content := quoted[1 : len(quoted)-1]
	var unplain uint64
	if len(s) < wordSize {
		for i := range len(s) {
			content[i] = s[i]
			unplain |= uint64(notPlain[s[i]])
		}
	} else {
		last := len(s) - wordSize // this word may overlap the one before
		for i := 0; i < last && unplain == 0; i += wordSize {
			unplain = copyWord(content, i, loadWord(s, i))
		}
		unplain |= copyWord(content, last, loadWord(s, last))
	}
	if unplain != 0 {
		dst, _ = jsontext.AppendQuote(dst, s) // the error only reports that replacement
		return dst
	}
	return dst[:end]
}

// encodeQuoted applies the ",string" option to the function of a scalar.
func encodeQuoted(encode encodeFunc) encodeFunc {
	return func(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
		if t.Kind == String {
			return AppendString(dst, AppendString(nil, v.String())), nil
		}
		if e.Unchecked && t.Go == numberType {
			// The fingerprints in stored idempotency records have it without quotes, and every server reads that.
			return encode(e, dst, t, v)
		}
		dst, err := encode(e, append(dst, '"'), t, v)
		return append(dst, '"'), err
	}
}

func encodeNone(_ Encoder, dst []byte, _ *Type, _ reflect.Value) ([]byte, error) {
	return append(dst, "null"...), nil
}

func encodeBool(_ Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
	return strconv.AppendBool(dst, v.Bool()), nil
}

func encodeInt(_ Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
	return strconv.AppendInt(dst, v.Int(), 10), nil
}

func encodeUint(_ Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
	return strconv.AppendUint(dst, v.Uint(), 10), nil
}

func encodeFloat(bits int) encodeFunc {
	return func(_ Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
		f := v.Float()
		if math.IsNaN(f) || math.IsInf(f, 0) {
			return dst, fmt.Errorf("JSON has no number %v", f)
		}
		return AppendFloat(dst, f, bits), nil
	}
}

// encodeNumber writes a json.Number.
func encodeNumber(_ Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
	if v.Len() == 0 {
		return append(dst, '0'), nil
	}
	if !validNumber(v.String()) {
		return dst, errors.New("json.Number holds no number")
	}
	return append(dst, v.String()...), nil
}

func encodeString(_ Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
	return AppendString(dst, v.String()), nil
}

func encodeBytes(_ Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
	dst = append(dst, '"')
	dst = base64.StdEncoding.AppendEncode(dst, v.Bytes())
	return append(dst, '"'), nil
}

func encodeText(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	text, err := t.TextOf(v)
	if err != nil && e.Unchecked && t.isPlainDecimal() {
		return AppendString(dst, v.String()), nil
	}
	return AppendString(dst, text), err
}

// TextOf returns the text of v, a value of an unconverted Time or Text. A decimal's has no exponent.
func (t *Type) TextOf(v reflect.Value) ([]byte, error) {
	text, err := t.ownText(v)
	if err != nil || !t.Format.Numeric() {
		return text, err
	}
	plain, message := plainDecimal(text, t.Format, maxTrustedDecimalDigits)
	if message != "" {
		return nil, fmt.Errorf("the text of a %s %s", t.Go, message)
	}
	return plain, nil
}

func (t *Type) ownText(v reflect.Value) ([]byte, error) {
	if m, ok := reflect.TypeAssert[encoding.TextMarshaler](addressOf(v)); ok {
		return m.MarshalText()
	}
	if t.isPlainDecimal() {
		return []byte(v.String()), nil
	}
	return nil, fmt.Errorf("type %s has no MarshalText", t.Go)
}
