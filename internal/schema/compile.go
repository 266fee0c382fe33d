package schema

import "reflect"

// A decodeFunc reads the next value into v, a settable zero value of t. It never returns Absent.
type decodeFunc func(d *decoding, t *Type, v reflect.Value) Presence

// An encodeFunc appends v, a value of t.
type encodeFunc func(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error)

func (a *analysis) compileAll() {
	for _, t := range a.types {
		t.compile()
	}
}

// compile puts together the two functions of t, so that no value is asked for its kind or options again.
// They find those of the types inside t only when they run, since types may contain themselves.
func (t *Type) compile() {
	t.decode, t.encode = t.plainCodec()
	if t.Kind == Text || t.Kind == JSON {
		t.parsing = parsingOf(t.Go)
	}
	if t.Quoted && t.Convert == nil {
		t.decode = decodeQuoted(t.decode)
		t.encode = encodeQuoted(t.encode)
	}
	if t.isOwnEnum() {
		t.decode = decodeEnum(t.decode)
		t.encode = encodeEnum(t.encode)
	}
	t.plainString = t.Kind == String && t.Convert == nil && !t.Quoted && t.Enum == nil
	if t.parsesItself() {
		t.decode = decodeOnce(t.decode)
	}
}

// plainCodec returns the functions for t, apart from quoting and enums.
func (t *Type) plainCodec() (decodeFunc, encodeFunc) {
	if t.Convert != nil {
		return decodeConverted, encodeConverted
	}
	switch t.Kind {
	case None:
		return decodeNone, encodeNone
	case Bool:
		return decodeBool, encodeBool
	case Int:
		return decodeInteger(t), encodeInt
	case Uint:
		return decodeInteger(t), encodeUint
	case Float:
		return decodeFloat(t.Go.Bits()), encodeFloat(t.Go.Bits())
	case String:
		return decodeString, encodeString
	case Bytes:
		return decodeText, encodeBytes
	case Time:
		return decodeText, encodeTime
	case Text:
		return decodeText, encodeText
	case JSON:
		if t.Go == numberType {
			return decodeNumber, encodeNumber
		}
		return decodeCustom, encodeCustom
	case Any:
		return decodeAny, encodeAny
	case Slice:
		return decodeSlice(t), encodeList
	case Array:
		return decodeArray, encodeList
	case Map:
		return decodeMap, encodeMap
	case Struct:
		return decodeStruct, encodeStruct
	case Pointer, Optional:
		return decodeWrapped, encodeWrapped
	case Union:
		return decodeUnion, encodeUnion
	case File:
		return decodeFile, encodeFile
	}
	panic("schema: no codec for the kind " + t.Kind.String())
}
