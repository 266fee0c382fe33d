package schema

import "reflect"

// A type's own unmarshaler may take time quadratic in the digits of a number, as those built on math/big do,
// and an exponent may stand for any number of digits. So an input's numbers are measured before a type sees them.

const (
	maxNumberDigits = 10_000
	numberTooLong   = "must not have a number of more than 10000 digits"
)

// parsing says what a type that unmarshals itself may make of digits.
type parsing uint8

const (
	mayParseNumbers parsing = iota
	keepsText               // it is a string or bytes, so digits inside a string are only data
	isNumber                // it has a sign, so a string such as "1e9" is a number to it
)

func parsingOf(g reflect.Type) parsing {
	switch kind := g.Kind(); {
	case hasMethod(g, "Sign") && hasMethod(g, "Cmp"):
		return isNumber
	case kind == reflect.String, (kind == reflect.Slice || kind == reflect.Array) && g.Elem().Kind() == reflect.Uint8:
		return keepsText
	default:
		return mayParseNumbers
	}
}

// hasLongNumber reports whether the content of a string is too long a number for t to be given.
func (t *Type) hasLongNumber(text []byte) bool {
	switch t.parsing {
	case keepsText:
		return false
	case isNumber:
		return len(text) > maxNumberDigits || exponentOf(text) > maxNumberDigits
	case mayParseNumbers:
	}
	return longestDigits(text) > maxNumberDigits
}

// holdsLongNumber is hasLongNumber for a well-formed JSON value, and all that is inside it.
func (t *Type) holdsLongNumber(raw []byte) bool {
	if t.Go == rawMessageType {
		return false // nothing parses it
	}
	s := scanner{data: raw}
	for s.at < len(raw) {
		var long bool
		switch c := raw[s.at]; {
		case c == '"':
			long = t.hasLongNumber(s.text())
		case startsNumber(c):
			number := s.number()
			long = len(number) > maxNumberDigits || exponentOf(number) > maxNumberDigits
		default:
			s.at++
		}
		if long {
			return true
		}
	}
	return false
}

// longestDigits returns the length of the longest run of digits, with the marks that may stand between them.
func longestDigits(text []byte) int {
	longest := 0
	run := 0
	for _, c := range text {
		run++
		if !isDigit(c) && c != '.' && c != '_' {
			run = 0
		}
		longest = max(longest, run)
	}
	return longest
}

// exponentOf returns the size of the decimal or binary exponent at the end of a number, up to just past the limit.
func exponentOf(number []byte) int {
	start := len(number)
	for start > 0 && (isDigit(number[start-1]) || number[start-1] == '_') {
		start--
	}
	mark := start - 1
	if mark > 0 && (number[mark] == '+' || number[mark] == '-') {
		mark--
	}
	if mark < 0 {
		return 0
	}
	isHexadecimal := len(number) > 2 && (number[1]|0x20 == 'x' || number[2]|0x20 == 'x')
	if letter := number[mark] | 0x20; letter != 'p' && (letter != 'e' || isHexadecimal) {
		return 0
	}
	exponent := 0
	for _, c := range number[start:] {
		if isDigit(c) {
			exponent = min(exponent*10+int(c-'0'), maxNumberDigits+1)
		}
	}
	return exponent
}
