package trpc

import (
	"bytes"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/transport/cursor"
)

// A transformer is tRPC's name for the wrapping around values: none, or superjson's.
//
// A message is built in one buffer: open, any text that is wrapped along with
// the value, the value as format encodes it, and seal.
type transformer struct {
	format *core.Format
	wraps  bool
}

var (
	plainJSON = transformer{format: core.JSON}
	superJSON = transformer{format: &core.Format{Append: appendWithDates}, wraps: true}
)

func (t transformer) open(dst []byte) []byte {
	if t.wraps {
		return append(dst, `{"json":`...)
	}
	return dst
}

// seal ends the wrapping of the value at the end of dst. If more than the value is wrapped,
// closing is the rest of that text, and at is the value's path in it, such as ".data".
func (t transformer) seal(dst []byte, closing, at string) []byte {
	if !t.wraps {
		return append(dst, closing...)
	}
	dst, notes, hasNotes := bytes.Cut(dst, noteSeparator)
	if !hasNotes {
		dst = append(dst, closing...)
		return append(dst, '}')
	}
	if at == "" && notes[0] != '.' { // the whole value is a time
		return append(dst, `,"meta":{"values":`+dateAnnotation+`,"v":1}}`...)
	}

	saved := pool.Get() // what is appended next overwrites the notes
	defer saved.Release()
	saved.B = append(saved.B, notes...)
	dst = append(dst, closing...)
	dst = append(dst, `,"meta":{"values":{`...)
	for note := range bytes.SplitSeq(saved.B, noteSeparator) {
		quote := len(dst)
		dst = append(dst, at...)
		dst = append(dst, note...)
		dst[quote] = '"' // in place of the first dot
		dst = append(dst, ',')
	}
	dst = cursor.CloseList(dst, '}')
	return append(dst, `,"v":1}}`...)
}
