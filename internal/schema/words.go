package schema

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"
)

// Strings are searched eight bytes at a time for those that JSON must escape, both to read and to write them.

const (
	wordSize = 8

	lowBits  = 0x0101010101010101 // the lowest bit of each byte
	highBits = 0x8080808080808080 // the highest, which only bytes outside ASCII have
)

// isSpecial reports whether c can't stand for itself in a JSON string.
func isSpecial(c byte) bool { return c < ' ' || c == '"' || c == '\\' }

// loadWord returns the eight bytes at i, the first of them lowest. The compiler makes this one load.
func loadWord[S ~string | ~[]byte](s S, i int) uint64 {
	s = s[i : i+wordSize]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// specialBytes returns 0 if isSpecial holds for no byte of word.
// Otherwise it marks the first such byte by its high bit, and perhaps later ones.
func specialBytes(word uint64) uint64 {
	return borrows(word) &^ word & highBits
}

// borrows subtracts from each byte so that it borrows, and sets its high bit, if it is special.
// With its second bit flipped, a quote comes straight after the control characters.
func borrows(word uint64) uint64 {
	controlOrQuote := (word ^ 2*lowBits) - (' '+1)*lowBits
	backslash := (word ^ '\\'*lowBits) - lowBits
	return controlOrQuote | backslash
}

// firstMarked returns the position of the first byte that specialBytes has marked.
func firstMarked(marks uint64) int { return bits.TrailingZeros64(marks) / 8 }

// copyWord puts word into dst at i. It returns 0 if each of its bytes is ASCII, and none is special.
func copyWord(dst []byte, i int, word uint64) uint64 {
	binary.LittleEndian.PutUint64(dst[i:i+wordSize], word)
	return (borrows(word) | word) & highBits
}

// notPlain is 0 for the bytes that are ASCII and not special.
var notPlain = func() (table [256]byte) {
	for c := range table {
		if c >= utf8.RuneSelf || isSpecial(byte(c)) {
			table[c] = 1
		}
	}
	return table
}()
