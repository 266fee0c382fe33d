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

// specialBytes returns 0 if isSpecial holds for no byte of word. Otherwise it marks the first such byte
// by its high bit, and perhaps later ones. A subtraction borrows, and so sets that bit, where a byte is too low.
func specialBytes(word uint64) uint64 {
	control := word - ' '*lowBits
	quote := (word ^ '"'*lowBits) - lowBits
	backslash := (word ^ '\\'*lowBits) - lowBits
	return (control | quote | backslash) &^ word & highBits
}

// firstMarked returns the position of the first byte that specialBytes has marked.
func firstMarked(marks uint64) int { return bits.TrailingZeros64(marks) / 8 }

// copyPlainASCII copies s to dst, which is as long, and reports whether s can stand between quotes
// as it is, with no need to check its UTF-8. If not, it may have copied only a part.
func copyPlainASCII[S ~string | ~[]byte](dst []byte, s S) bool {
	if len(s) < wordSize {
		for i := range len(s) {
			if !isPlain[s[i]] {
				return false
			}
			dst[i] = s[i]
		}
		return true
	}
	last := len(s) - wordSize // this word may overlap the one before
	for i := 0; ; i = min(i+wordSize, last) {
		word := loadWord(s, i)
		if specialBytes(word)|word&highBits != 0 {
			return false
		}
		binary.LittleEndian.PutUint64(dst[i:], word)
		if i == last {
			return true
		}
	}
}

// isPlain says which bytes are ASCII and not special.
var isPlain = func() (table [256]bool) {
	for c := range byte(utf8.RuneSelf) {
		table[c] = !isSpecial(c)
	}
	return table
}()
