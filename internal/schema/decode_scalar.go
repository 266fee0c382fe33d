package schema

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
)

func decodeBool(d *decoding, t *Type, v reflect.Value) Presence {
	first := d.peek()
	if first != 't' && first != 'f' {
		return d.mismatch(t)
	}
	d.skip()
	v.SetBool(first == 't')
	return Present
}

func decodeString(d *decoding, t *Type, v reflect.Value) Presence {
	if d.peek() != '"' {
		return d.mismatch(t)
	}
	text := d.text()
	d.Spend(len(text))
	v.SetString(string(text))
	return Present
}

// decodeText reads a string that must be parsed. For a decimal it also takes a number, by its text.
func decodeText(d *decoding, t *Type, v reflect.Value) Presence {
	var text []byte
	switch first := d.peek(); {
	case first == '"':
		text = d.text()
	case startsNumber(first) && t.Format.Numeric():
		text = d.number()
	default:
		return d.mismatch(t)
	}
	return presentIf(!d.failed && d.SetText(t, text, v))
}

// decodeQuoted applies the ",string" option to the function of a scalar.
func decodeQuoted(decode decodeFunc) decodeFunc {
	return func(d *decoding, t *Type, v reflect.Value) Presence {
		first := d.peek()
		if t.Go == numberType && startsNumber(first) {
			return decode(d, t, v) // stored values and older clients have a json.Number without its quotes
		}
		if first != '"' {
			return d.mismatch(t)
		}
		content := d.text()
		if !isBareScalar(content) {
			return d.refuse(t.Expected())
		}
		outer := d.scanner
		d.scanner = newScanner(content, 0)
		presence := decode(d, t, v)
		d.scanner = outer
		return presence
	}
}

// isBareScalar reports whether text is a JSON string, number or boolean, with no white space around it.
func isBareScalar(text []byte) bool {
	s := scanner{data: text} // it may open no object or array
	return len(s.raw()) == len(text) && !s.failed && string(text) != "null"
}

// refuseNumber records what is wrong with a number. For an enum, its values say more.
func (d *decoding) refuseNumber(t *Type, message string) Presence {
	if t.Enum != nil {
		message = t.Expected()
	}
	return d.refuse(message)
}

func decodeFloat(bits int) decodeFunc {
	outOfRange := fmt.Sprintf("must be a number that fits %d bits", bits)
	return func(d *decoding, t *Type, v reflect.Value) Presence {
		if !startsNumber(d.peek()) {
			return d.mismatch(t)
		}
		f, ok := parseFloat(d.number(), bits)
		if !ok {
			return d.refuseNumber(t, outOfRange)
		}
		v.SetFloat(f)
		return Present
	}
}

func decodeInteger(integer *Type) decodeFunc {
	signed := integer.Kind == Int
	highest := uint64(math.MaxUint64) >> (64 - integer.Go.Bits())
	lowest := uint64(0) // without its sign
	outOfRange := fmt.Sprintf("must be an integer from 0 to %d", highest)
	if signed {
		highest /= 2
		lowest = highest + 1
		outOfRange = fmt.Sprintf("must be an integer from -%d to %d", lowest, highest)
	}

	return func(d *decoding, t *Type, v reflect.Value) Presence {
		first := d.peek()
		if !startsNumber(first) {
			return d.mismatch(t)
		}
		text := d.number()
		if d.failed {
			return Faulty
		}
		limit := highest
		if first == '-' {
			limit = lowest
			text = text[1:]
		}
		n, whole, fits := magnitude(text)
		switch {
		case !whole:
			return d.refuseNumber(t, "must be an integer")
		case !fits || n > limit:
			return d.refuseNumber(t, outOfRange)
		case !signed:
			v.SetUint(n)
		case first == '-':
			v.SetInt(int64(-n))
		default:
			v.SetInt(int64(n))
		}
		return Present
	}
}

// decodeNumber reads a json.Number.
func decodeNumber(d *decoding, t *Type, v reflect.Value) Presence {
	if !startsNumber(d.peek()) {
		return d.mismatch(t)
	}
	text := d.number()
	if !d.Trusting {
		if len(text) > maxNumberDigits {
			return d.refuse(numberTooLong)
		}
		if _, err := strconv.ParseFloat(string(text), 64); err != nil {
			return d.refuse(beyondFloat64)
		}
	}
	d.Spend(len(text))
	v.SetString(string(text))
	return Present
}
