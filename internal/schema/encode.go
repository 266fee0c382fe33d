package schema

import (
	"errors"
	"fmt"
	"reflect"
)

// MaxOutputDepth is how deep a result may nest before it is taken for a cycle.
const MaxOutputDepth = 1000

// ErrCycle is the error of a value that nests deeper than MaxOutputDepth.
var ErrCycle = errors.New("the value has a cycle, or nests over 1,000 levels deep")

// An Encoder writes Go values as JSON. Its zero value refuses whatever would belie the value's type.
type Encoder struct {
	// Unchecked is for JSON that its reader will check, or that nobody reads by its type. It lets
	// unknown enum values through, writes a nil union as null, and leaves out the fields that hold files.
	Unchecked bool

	depth int
}

// Append appends v, a value of t, as JSON. After an error the bytes past dst's length mean nothing.
func (t *Type) Append(dst []byte, v reflect.Value) ([]byte, error) {
	return Encoder{}.Append(dst, t, v)
}

// Append appends v, a value of t, as JSON.
func (e Encoder) Append(dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	return t.encode(e, dst, t, v)
}

// Marshal appends v as JSON, by the model of its dynamic type.
func Marshal(dst []byte, v any) ([]byte, error) { return Encoder{}.Marshal(dst, v) }

// Marshal appends v as JSON, by the model of its dynamic type.
func (e Encoder) Marshal(dst []byte, v any) ([]byte, error) {
	return encodeAny(e, dst, nil, reflect.ValueOf(&v).Elem())
}

// descend counts one more level, and reports false if that is too deep.
func (e *Encoder) descend() bool {
	e.depth++
	return e.depth <= MaxOutputDepth
}

// NotInEnum returns the error for sending a value that the enum t doesn't list.
func (t *Type) NotInEnum() error {
	return fmt.Errorf("the value is not among those that %s.Values or wiretype.Enum lists", t.Go)
}

func encodeEnum(encode encodeFunc) encodeFunc {
	return func(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
		if !e.Unchecked && !t.Allows(v) {
			return dst, t.NotInEnum()
		}
		return encode(e, dst, t, v)
	}
}

func encodeWrapped(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	inner, present := t.inside(v)
	if !present {
		return append(dst, "null"...), nil
	}
	return t.Elem.encode(e, dst, t.Elem, inner)
}

func encodeConverted(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	if t.Kind == Any && !e.descend() { // the conversion may yield its own type again
		return dst, ErrCycle
	}
	sent, err := t.Convert.to(v)
	if err != nil {
		return dst, err
	}
	return e.Append(dst, t.Convert.Wire, sent)
}

// encodeAny encodes by the model of the dynamic type, so that what is inside an any follows the same rules.
func encodeAny(e Encoder, dst []byte, _ *Type, v reflect.Value) ([]byte, error) {
	if v.IsNil() {
		return append(dst, "null"...), nil
	}
	v = v.Elem()
	t, err := Of(v.Type())
	if err != nil {
		return dst, err
	}
	// A wrapper may lead straight back to an any. Everything else that can do so counts its own level.
	if t.wraps() && t.Base().Kind == Any && !e.descend() {
		return dst, ErrCycle
	}
	return t.encode(e, dst, t, v)
}

func encodeFile(_ Encoder, dst []byte, _ *Type, _ reflect.Value) ([]byte, error) {
	return dst, errors.New("JSON can't carry a procedure.File; make it a query's whole result, or use []byte")
}

func encodeList(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	if !e.descend() {
		return dst, ErrCycle
	}
	dst = append(dst, '[')
	elem := t.Elem
	for i := range v.Len() {
		if i > 0 {
			dst = append(dst, ',')
		}
		var err error
		dst, err = elem.encode(e, dst, elem, v.Index(i))
		if err != nil {
			return dst, err
		}
	}
	return append(dst, ']'), nil
}

func encodeStruct(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	start := len(dst)
	dst, err := e.appendFields(dst, t, v)
	if err != nil {
		return dst, err
	}
	if len(dst) == start {
		return append(dst, "{}"...), nil
	}
	dst[start] = '{' // in place of the first comma
	return append(dst, '}'), nil
}

// appendFields appends the members of the struct v, each after a comma.
func (e Encoder) appendFields(dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	if !e.descend() {
		return dst, ErrCycle
	}
	for _, f := range t.Fields {
		var value reflect.Value
		switch {
		case f.file && e.Unchecked:
			continue
		case f.direct:
			value = v.Field(f.position)
		default:
			var present bool
			value, present = f.Get(v)
			if !present {
				continue
			}
		}
		dst = f.key.appendAfterComma(dst)
		if f.Type.plainString {
			dst = AppendString(dst, value.String())
			continue
		}
		var err error
		dst, err = f.Type.encode(e, dst, f.Type, value)
		if err != nil {
			return dst, f.Blame(err)
		}
	}
	return dst, nil
}
