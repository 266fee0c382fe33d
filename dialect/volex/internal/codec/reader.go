package codec

import (
	"encoding/binary"
	"fmt"
	"unicode/utf8"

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

// string reads a string's bytes.
func (r *reader) string() []byte {
	text := r.take(r.count())
	if !utf8.Valid(text) {
		r.fail("a string is not UTF-8")
	}
	return text
}

// tag reads a field's tag. The number is 0 at the end of a message, and after an error.
func (r *reader) tag() (number uint64, wire wireType) {
	tag := r.varint()
	if tag >= 1 && tag <= 7 {
		r.fail("a field has the number 0")
	}
	return tag >> 3, wireType(tag & 7)
}

// descend enters a container, unless it lies too deep. The caller leaves it with ascend.
func (r *reader) descend() bool {
	if r.depth >= r.maxDepth {
		r.stop(schema.TooDeep(r.maxDepth))
		return false
	}
	r.depth++
	return true
}

func (r *reader) ascend() { r.depth-- }

// discard passes over a plain value, and allocates nothing.
func (r *reader) discard(p *Plan) {
	switch p.Kind {
	case String:
		r.string()
	case Bool, Int, Uint, Float, Bytes, Message, Union:
		r.skip(p.wire) // these look the same after a tag
	case Array, Map, Struct:
		if r.descend() {
			r.discardContents(p)
			r.ascend()
		}
	}
}

func (r *reader) discardContents(p *Plan) {
	if p.Kind != Struct {
		for count := r.count(); count > 0 && r.ok(); count-- {
			if p.Kind == Map {
				r.discard(p.Key)
			}
			r.discard(p.Elem)
		}
		return
	}
	present := r.presenceBits(p)
	for i := 0; i < len(p.Fields) && r.ok(); i++ {
		if present.next(&p.Fields[i]) {
			r.discard(p.Fields[i].Plan)
		}
	}
}

// presenceBits says which of a struct's fields follow.
type presenceBits struct {
	bits []byte
	at   int
}

func (r *reader) presenceBits(p *Plan) presenceBits {
	return presenceBits{bits: r.take((p.optional + 7) / 8)}
}

// next reports whether f is there. It must be asked of each field in turn.
func (b *presenceBits) next(f *Field) bool {
	if !f.Optional {
		return true
	}
	bit := b.at
	b.at++
	return b.bits[bit/8]&(1<<(bit%8)) != 0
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
			r.ascend()
		}
	case wireUnit: // the tag is all there is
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
		r.skip(wire)
		if union {
			return
		}
	}
}
