package schema

import (
	"bytes"
	"math"
	"strconv"
)

const beyondFloat64 = "must be a number that fits 64 bits"

// magnitude reads a JSON number without a sign exactly, so that 1.0 and 1e2 are integers.
func magnitude(text []byte) (n uint64, whole, fits bool) {
	const safeDigits = 19 // so many always fit
	if len(text) > safeDigits {
		return longMagnitude(text)
	}
	for _, c := range text {
		if !isDigit(c) {
			return longMagnitude(text)
		}
		n = n*10 + uint64(c-'0')
	}
	return n, true, true
}

func longMagnitude(text []byte) (n uint64, whole, fits bool) {
	number, _ := parseDecimal(text)
	all := bytes.TrimLeft(append(bytes.Clone(number.integer), number.fraction...), "0")
	digits := bytes.TrimRight(all, "0")
	zeros := number.exponent + len(all) - len(digits) - len(number.fraction)
	switch {
	case len(digits) == 0:
		return 0, true, true
	case zeros < 0:
		return 0, false, false
	case len(digits)+zeros > len("18446744073709551615"):
		return 0, true, false
	}
	n, err := strconv.ParseUint(string(digits)+string(bytes.Repeat([]byte("0"), zeros)), 10, 64)
	return n, true, err == nil
}

// exactDigits is how many decimal digits a float64 always holds exactly.
const exactDigits = 15

var powersOfTen = [exactDigits + 1]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
}

// parseFloat reads a JSON number. It reports false if that is too large for so many bits.
func parseFloat(text []byte, bits int) (float64, bool) {
	if bits == 64 {
		if f, ok := parseShortFloat(text); ok {
			return f, true
		}
	}
	f, err := strconv.ParseFloat(string(text), bits)
	return f, err == nil
}

// parseShortFloat reads a short JSON number without a sign or exponent, and reports false for any other.
// Both sides of its division are exact, so the result is rounded correctly.
func parseShortFloat(text []byte) (float64, bool) {
	if len(text) > exactDigits {
		return 0, false
	}
	var digits int64
	places := 0
	for i, c := range text {
		switch {
		case isDigit(c):
			digits = digits*10 + int64(c-'0')
		case c == '.':
			places = len(text) - i - 1
		default:
			return 0, false
		}
	}
	return float64(digits) / powersOfTen[places], true
}

// AppendFloat appends a finite number as JavaScript and encoding/json write it.
func AppendFloat(dst []byte, f float64, bits int) []byte {
	size := math.Abs(f)
	plain := size == 0 || size >= 1e-6 && size < 1e21
	if bits == 32 {
		plain = size == 0 || float32(size) >= 1e-6 && float32(size) < 1e21
	}
	if plain {
		return strconv.AppendFloat(dst, f, 'f', -1, bits)
	}
	dst = strconv.AppendFloat(dst, f, 'e', -1, bits)
	if end := len(dst); string(dst[end-4:end-1]) == "e-0" {
		return append(dst[:end-2], dst[end-1])
	}
	return dst
}
