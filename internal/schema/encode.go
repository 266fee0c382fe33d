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
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// MaxOutputDepth is how deep a result may nest before it is taken for a cycle.
const MaxOutputDepth = 1000

// ErrCycle is the error of a value that nests deeper than MaxOutputDepth.
var ErrCycle = errors.New("the value has a cycle, or nests over 1,000 levels deep")

// An Encoder writes Go values as JSON. Its zero value refuses whatever would belie the value's type.
type Encoder struct {
	Unchecked bool // lets unknown enum values through, for JSON that nobody reads by its type

	depth int
}

// Append appends v, a value of t, as JSON. After an error the bytes past dst's length mean nothing.
func (t *Type) Append(dst []byte, v reflect.Value) ([]byte, error) {
	return Encoder{}.Append(dst, t, v)
}

// Marshal appends v as JSON, by the model of its dynamic type.
func Marshal(dst []byte, v any) ([]byte, error) { return Encoder{}.Marshal(dst, v) }

// Marshal appends v as JSON, by the model of its dynamic type.
func (e Encoder) Marshal(dst []byte, v any) ([]byte, error) {
	return e.appendAny(dst, reflect.ValueOf(&v).Elem())
}

// AppendString appends s as a JSON string, with U+FFFD for invalid UTF-8.
func AppendString[S ~string | ~[]byte](dst []byte, s S) []byte {
	dst, _ = jsontext.AppendQuote(dst, s) // the error only reports that replacement
	return dst
}

// Append appends v, a value of t, as JSON.
func (e Encoder) Append(dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	if t.Enum != nil && !e.Unchecked && !t.Allows(v) {
		return dst, t.NotInEnum()
	}
	if t.Quoted {
		text, err := appendScalar(nil, t, v)
		return AppendString(dst, text), err
	}
	if t.Kind < JSON {
		return appendScalar(dst, t, v)
	}
	if t.Kind == Pointer || t.Kind == Optional {
		if inner, ok := t.Unwrap(v); ok {
			return e.Append(dst, t.Base(), inner)
		}
		return append(dst, "null"...), nil
	}
	if t.Kind == Any && v.Elem().Kind() != reflect.Pointer && v.Elem().Kind() != reflect.Struct {
		return e.appendAny(dst, v) // what it holds counts the level
	}
	if e.depth++; e.depth > MaxOutputDepth {
		return dst, ErrCycle
	}
	switch t.Kind {
	case Struct:
		return e.appendStruct(dst, t, v)
	case Map:
		return e.appendMap(dst, t, v)
	case Any:
		return e.appendAny(dst, v)
	case JSON:
		return e.appendCustom(dst, t, v)
	default:
		return e.appendArray(dst, t, v)
	}
}

// NotInEnum returns the error for sending a value that the enum t doesn't list.
func (t *Type) NotInEnum() error {
	return fmt.Errorf("the value is not among those that %s.Values lists", t.Go)
}

func appendScalar(dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	switch t.Kind {
	case String:
		return AppendString(dst, v.String()), nil
	case Int:
		return strconv.AppendInt(dst, v.Int(), 10), nil
	case Uint:
		return strconv.AppendUint(dst, v.Uint(), 10), nil
	case Bool:
		return strconv.AppendBool(dst, v.Bool()), nil
	case Float:
		f := v.Float()
		if math.IsNaN(f) || math.IsInf(f, 0) {
			return dst, fmt.Errorf("JSON has no number %v", f)
		}
		return jsontext.AppendFloat(dst, f, t.Go.Bits()), nil
	case Bytes:
		return append(base64.StdEncoding.AppendEncode(append(dst, '"'), v.Bytes()), '"'), nil
	case Time:
		at, _ := reflect.TypeAssert[time.Time](v)
		dst, err := at.AppendText(append(dst, '"'))
		return append(dst, '"'), err
	case Text:
		text, err := t.TextOf(v)
		return AppendString(dst, text), err
	default:
		return append(dst, "null"...), nil
	}
}

// TextOf returns the text of v, a value of a Time or Text type.
func (t *Type) TextOf(v reflect.Value) ([]byte, error) {
	m, ok := reflect.TypeAssert[encoding.TextMarshaler](addressOf(v))
	if !ok {
		return nil, fmt.Errorf("type %s has no MarshalText", t.Go)
	}
	return m.MarshalText()
}

func (e Encoder) appendStruct(dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	separator := byte('{')
	for _, f := range t.Fields {
		if f.direct && f.Type.Kind == String && f.Type.Enum == nil && !f.Type.Quoted { // the commonest field, which can't fail
			dst, separator = AppendString(append(append(dst, separator), f.key...), v.Field(f.Index[0]).String()), ','
			continue
		}
		value, ok := f.Get(v)
		if !ok {
			continue
		}
		var err error
		if dst, err = e.Append(append(append(dst, separator), f.key...), f.Type, value); err != nil {
			return dst, f.Blame(err)
		}
		separator = ','
	}
	if separator == '{' {
		dst = append(dst, '{')
	}
	return append(dst, '}'), nil
}

// blamed is an encoding error that names the innermost field at fault.
type blamed struct{ error }

func (b blamed) Unwrap() error { return b.error }

// Blame names the field in an error from encoding its value, unless that names one already.
func (f *Field) Blame(err error) error {
	if _, ok := errors.AsType[blamed](err); ok {
		return err
	}
	return blamed{fieldError(f, "%w", err)}
}

func (e Encoder) appendArray(dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	dst = append(dst, '[')
	for i := range v.Len() {
		if i > 0 {
			dst = append(dst, ',')
		}
		var err error
		if dst, err = e.Append(dst, t.Elem, v.Index(i)); err != nil {
			return dst, err
		}
	}
	return append(dst, ']'), nil
}

func (e Encoder) appendMap(dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	entries, err := e.Entries(t, v)
	if err != nil {
		return dst, err
	}
	dst = append(dst, '{')
	for i, entry := range entries {
		if i > 0 {
			dst = append(dst, ',')
		}
		if dst, err = e.Append(append(AppendString(dst, entry.Name), ':'), t.Elem, entry.Value); err != nil {
			return dst, err
		}
	}
	return append(dst, '}'), nil
}

// An Entry is one entry of a map, with its key's name in JSON.
type Entry struct {
	Name       string
	Key, Value reflect.Value
}

// Entries returns the entries of v, a value of the Map t, sorted by name.
func (e Encoder) Entries(t *Type, v reflect.Value) ([]Entry, error) {
	entries := make([]Entry, 0, v.Len())
	for it := v.MapRange(); it.Next(); {
		entry := Entry{Key: it.Key(), Value: it.Value()}
		if !e.Unchecked && !t.Key.Allows(entry.Key) {
			return nil, t.Key.NotInEnum()
		}
		switch t.Key.Kind {
		case Int:
			entry.Name = strconv.FormatInt(entry.Key.Int(), 10)
		case Uint:
			entry.Name = strconv.FormatUint(entry.Key.Uint(), 10)
		case Text:
			text, err := t.Key.TextOf(entry.Key)
			if err != nil {
				return nil, err
			}
			entry.Name = string(text)
		default:
			entry.Name = entry.Key.String()
		}
		entries = append(entries, entry)
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, nil
}
