// Package jsondiff finds a small RFC 6902 patch from one JSON document to another.
//
// It works on the documents' text, and decodes nothing but the names of members. Values are equal if their text is.
// A patch holds only add, remove, replace and move. It never names the whole document, never uses the index "-",
// and moves an element only within its array.
//
// The work is linear in the documents' size where little has changed, and has a linear bound otherwise: a part that
// would take too long to compare is replaced whole.
package jsondiff

import (
	"bytes"
	"math"
	"strconv"
)

const (
	// workPerByte and minWork bound the steps of one diff. A step takes a few nanoseconds.
	workPerByte = 8
	minWork     = 1 << 18

	// bytesPerStep is how many bytes are compared, hashed or copied in the time of a step.
	bytesPerStep = 32

	// maxDepth bounds the recursion. Anything deeper is replaced whole.
	maxDepth = 1000

	// slack is how much longer than a replace the operations inside a value may be. They are worth that,
	// because a client keeps the parts that they leave alone.
	slack = 64
)

// Diff returns a patch of at most limit bytes that turns before into after. It returns nil if it finds none,
// and if the two don't differ. Both must be valid JSON. Diff neither changes nor keeps them.
func Diff(before, after []byte, limit int) []byte {
	if max(len(before), len(after)) > math.MaxInt32 {
		return nil
	}
	d := differ{
		limit: limit - len("]"),
		work:  minWork + workPerByte*(len(before)+len(after)),
	}
	if !d.inside(parse(before), parse(after), d.limit) || len(d.out) == 0 {
		return nil
	}
	patch := make([]byte, 0, len(d.out)+len("]")) // the caller may keep it, so it has no room to spare
	patch = append(patch, '[')
	patch = append(patch, d.out[len(","):]...)
	return append(patch, ']')
}

// Join returns one patch that does what patches from [Diff] do in turn. It may return its only argument.
func Join(patches ...[]byte) []byte {
	if len(patches) == 1 {
		return patches[0]
	}
	operations := make([][]byte, len(patches))
	for i, patch := range patches {
		operations[i] = patch[len("[") : len(patch)-len("]")]
	}
	joined := append([]byte("["), bytes.Join(operations, []byte(","))...)
	return append(joined, ']')
}

// A differ is the state of one Diff.
type differ struct {
	limit int // of out
	work  int // the steps that are left
	depth int

	path []byte // the pointer to the values being compared, escaped for a JSON string
	out  []byte // the operations so far, each after a comma
}

// compare adds the operations that turn one value into the other. It reports false if they can't fit the limit.
func (d *differ) compare(before, after value) bool {
	if len(before.text) == len(after.text) {
		d.work -= len(after.text) / bytesPerStep
		if bytes.Equal(before.text, after.text) {
			return true
		}
	}
	start := len(d.out)
	replaced := start + len(`,{"op":"replace","path":"","value":}`) + len(d.path) + len(after.text)
	if d.inside(before, after, min(replaced+slack, d.limit)) {
		return true
	}
	d.out = d.out[:start]
	if replaced > d.limit {
		return false
	}
	d.write("replace", after.text)
	return true
}

// inside adds operations on the parts of two objects or two arrays. It gives up, and reports false,
// for any other values, and once the operations so far take more than room bytes.
func (d *differ) inside(before, after value, room int) bool {
	if before.text[0] != after.text[0] || d.work < 0 || d.depth == maxDepth {
		return false
	}
	d.depth++
	defer func() { d.depth-- }()
	switch after.text[0] {
	case '{':
		return d.objects(before, after, room)
	case '[':
		return d.arrays(before, after, room)
	default:
		return false
	}
}

// write adds an operation at the present path. A remove has no value.
func (d *differ) write(op string, value []byte) {
	d.work -= (len(d.path) + len(value)) / bytesPerStep
	d.out = append(d.out, `,{"op":"`...)
	d.out = append(d.out, op...)
	d.out = append(d.out, `","path":"`...)
	d.out = append(d.out, d.path...)
	d.out = append(d.out, '"')
	if value != nil {
		d.out = append(d.out, `,"value":`...)
		d.out = append(d.out, value...)
	}
	d.out = append(d.out, '}')
}

// writeMove adds a move within the array at the present path.
func (d *differ) writeMove(from, to int) {
	d.work -= 2 * len(d.path) / bytesPerStep
	d.out = append(d.out, `,{"op":"move","from":"`...)
	d.out = appendIndex(append(d.out, d.path...), from)
	d.out = append(d.out, `","path":"`...)
	d.out = appendIndex(append(d.out, d.path...), to)
	d.out = append(d.out, `"}`...)
}

func appendIndex(path []byte, index int) []byte {
	return strconv.AppendInt(append(path, '/'), int64(index), 10)
}
