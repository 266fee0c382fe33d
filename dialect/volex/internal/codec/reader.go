package codec

import (
	"encoding/binary"
	"fmt"

	"github.com/treerpc/treerpc/internal/schema"
)

// A reader takes the pieces of a value from bytes in memory. Its first error
// sticks, and leaves no bytes to read, so callers need check only in their loops.
type reader struct {
	data      []byte // up to the end of the innermost length
	at        int
	depth     int
	maxDepth  int
	malformed error
}

func (r *reader) left() int { return len(r.data) - r.at }

func (r *reader) ok() bool { return r.malformed == nil }

func (r *reader) stop(err error) {
	if r.ok() {
		r.malformed = err
	}
	r.at = len(r.data)
}

func (r *reader) fail(format string, args ...any) {
	if r.ok() {
		r.stop(schema.ParseError(fmt.Sprintf("Invalid Volex value at byte %d: %s", r.at, fmt.Sprintf(format, args...))))
	}
}

const cutShort = "it ends too soon"

// take returns the next n bytes, or nil.
func (r *reader) take(n int) []byte {
	if n > r.left() {
		r.fail(cutShort)
		return nil
	}
	r.at += n
	return r.data[r.at-n : r.at]
}

// fixed reads a little-endian number of n bytes.
func (r *reader) fixed(n int) uint64 {
	var padded [8]byte
	copy(padded[:], r.take(n))
	return binary.LittleEndian.Uint64(padded[:])
}

func (r *reader) varint() uint64 {
	value, n := binary.Uvarint(r.data[r.at:])
	switch {
	case n > 0:
		r.at += n
	case n == 0:
		r.fail(cutShort)
	default:
		r.fail("a varint is over 64 bits")
	}
	return value
}

// count reads a length or a count. Every value takes a byte at least, so neither can be above the bytes left.
func (r *reader) count() int {
	n := r.varint()
	if n > uint64(r.left()) {
		r.fail("a length or count of %d is above the %d bytes left", n, r.left())
		return 0
	}
	return int(n)
}

// tag reads a field's tag. The number is 0 at the end of a message, and after an error.
func (r *reader) tag() (number uint64, wire wireType) {
	tag := r.varint()
	if tag >= 1 && tag <= 7 {
		r.fail("a field has the number 0")
	}
	return tag >> 3, wireType(tag & 7)
}

// descend enters a container, unless it lies too deep. The caller leaves it with depth--.
func (r *reader) descend() bool {
	if r.depth >= r.maxDepth {
		r.stop(schema.TooDeep(r.maxDepth))
		return false
	}
	r.depth++
	return true
}

// skip passes over the value of a tagged field.
func (r *reader) skip(wire wireType) {
	switch wire {
	case wireByte:
		r.take(1)
	case wireVarint:
		r.varint()
	case wireFixed32:
		r.take(4)
	case wireFixed64:
		r.take(8)
	case wireSized:
		r.take(r.count())
	case wireMessage, wireUnion:
		if r.descend() {
			r.skipFields(wire == wireUnion)
			r.depth--
		}
	}
}

func (r *reader) skipFields(union bool) {
	for {
		number, wire := r.tag()
		if number == 0 {
			if union {
				r.fail("a union has no variant 0")
			}
			return
		}
		if r.skip(wire); union {
			return
		}
	}
}
