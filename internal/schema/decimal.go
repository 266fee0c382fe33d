package schema

import (
	"bytes"
	"strconv"
)

const (
	// maxDecimalDigits limits a decimal in an input, when it is written without an exponent.
	// It is the greatest precision that a PostgreSQL column can declare.
	maxDecimalDigits = 1000
	// maxTrustedDecimalDigits limits one that a server wrote. It is above what PostgreSQL can hold at all.
	maxTrustedDecimalDigits = 150_000
)

// A decimal is a number as it was written, such as -12.50e3.
type decimal struct {
	negative bool
	integer  []byte // the digits before the point
	fraction []byte // the digits after it
	exponent int
}

// parseDecimal reads a JSON number, in which it also allows leading zeros.
func parseDecimal(text []byte) (n decimal, ok bool) {
	text, n.negative = bytes.CutPrefix(text, []byte("-"))
	n.integer, text = cutDigits(text)
	if len(n.integer) == 0 {
		return n, false
	}
	if len(text) > 0 && text[0] == '.' {
		n.fraction, text = cutDigits(text[1:])
		if len(n.fraction) == 0 {
			return n, false
		}
	}
	if len(text) == 0 {
		return n, true
	}
	if text[0] != 'e' && text[0] != 'E' {
		return n, false
	}

	unsigned := text[1:]
	if len(unsigned) > 0 && (unsigned[0] == '+' || unsigned[0] == '-') {
		unsigned = unsigned[1:]
	}
	digits, rest := cutDigits(unsigned)
	// An exponent out of range is clamped, which leaves it far beyond every limit.
	exponent, _ := strconv.ParseInt(string(text[1:]), 10, 30)
	n.exponent = int(exponent)
	return n, len(digits) > 0 && len(rest) == 0
}

func cutDigits(text []byte) (digits, rest []byte) {
	end := endOfDigits(text, 0)
	return text[:end], text[end:]
}

// width returns how many digits n has when it is written without an exponent.
func (n decimal) width() int {
	return max(len(n.integer)+n.exponent, 1) + max(len(n.fraction)-n.exponent, 0)
}

// appendPlain appends n without an exponent or leading zeros, which some parsers take for octal.
// Trailing zeros stay, since they may state a precision. The caller has checked n's width.
func (n decimal) appendPlain(dst []byte) []byte {
	point := len(n.integer) + n.exponent
	digits := make([]byte, 0, 64)
	for ; point < 1; point++ {
		digits = append(digits, '0')
	}
	digits = append(digits, n.integer...)
	digits = append(digits, n.fraction...)
	for len(digits) < point {
		digits = append(digits, '0')
	}
	for point > 1 && digits[0] == '0' {
		digits = digits[1:]
		point--
	}

	if n.negative && len(bytes.TrimLeft(digits, "0")) > 0 {
		dst = append(dst, '-')
	}
	dst = append(dst, digits[:point]...)
	if point < len(digits) {
		dst = append(dst, '.')
		dst = append(dst, digits[point:]...)
	}
	return dst
}

// plainDecimal returns text in the plain form of a numeric format, or a message that says what is wrong with it.
func plainDecimal(text []byte, format Format, maxDigits int) (plain []byte, message string) {
	n, ok := parseDecimal(text)
	if !ok {
		return nil, "must be " + format.noun()
	}
	if n.width() > maxDigits || len(text) > 2*maxDigits {
		return nil, "must have at most " + strconv.Itoa(maxDigits) + " digits"
	}
	plain = n.appendPlain(make([]byte, 0, n.width()+2))
	if format == FormatDecimal {
		return plain, ""
	}
	integer, fraction, _ := bytes.Cut(plain, []byte("."))
	if len(bytes.TrimLeft(fraction, "0")) > 0 {
		return nil, "must be " + format.noun()
	}
	return integer, ""
}
