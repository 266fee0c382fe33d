package trpc

import (
	"bytes"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/core"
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
	dst, dates, ok := bytes.Cut(dst, dateSeparator)
	if !ok {
		return append(append(dst, closing...), '}')
	}
	if at == "" && len(dates) == 0 {
		return append(dst, `,"meta":{"values":["Date"],"v":1}}`...)
	}

	paths := pool.Get() // what is appended next overwrites dates
	defer paths.Release()
	paths.B = append(paths.B, dates...)
	dst = append(append(dst, closing...), `,"meta":{"values":{`...)
	for path := range bytes.SplitSeq(paths.B, dateSeparator) {
		quote := len(dst)
		dst = append(append(dst, at...), path...)
		dst[quote] = '"' // in place of the first dot
		dst = append(dst, `":["Date"],`...)
	}
	return append(dst[:len(dst)-1], `},"v":1}}`...)
}
