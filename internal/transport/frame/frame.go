// Package frame cuts a plain connection into messages, each of which follows its length as a varint.
package frame

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/treerpc/treerpc/internal/base/pool"
)

// Append appends a message after its length.
func Append(dst, message []byte) []byte {
	dst = AppendLength(dst, len(message))
	return append(dst, message...)
}

// AppendLength appends what precedes a message of that size.
func AppendLength(dst []byte, size int) []byte { return binary.AppendUvarint(dst, uint64(size)) }

// Write writes a message after its length, in one call of w.Write.
func Write(w io.Writer, message []byte) error {
	buf := pool.Get()
	defer buf.Release()
	buf.B = Append(buf.B, message)
	_, err := w.Write(buf.B)
	return err
}

// A Conn is where a Reader reads.
type Conn interface {
	io.Reader
	SetReadDeadline(t time.Time) error
}

// A Reader reads messages. It owns its connection's read deadline, and is of no use after an error.
type Reader struct {
	conn  Conn
	in    *bufio.Reader
	limit int64
	stall time.Duration
}

// NewReader returns a reader of messages of up to limit bytes. The peer may be
// silent between messages for as long as it likes; within one it must keep up the [Pace].
func NewReader(conn Conn, limit int64, stall time.Duration) *Reader {
	return &Reader{conn: conn, in: bufio.NewReader(conn), limit: limit, stall: stall}
}

// Next blocks for the next message, which the caller releases. A length over
// the limit is pool.ErrTooLarge. Memory grows only with the bytes that arrive.
func (r *Reader) Next() (*pool.Buffer, error) {
	if _, err := r.in.Peek(1); err != nil {
		return nil, err
	}
	here, _ := r.in.Peek(r.in.Buffered())
	length, n := binary.Uvarint(here)
	whole := n > 0 && length <= uint64(len(here)-n)
	if !whole || length > uint64(r.limit) {
		return r.await()
	}
	message := pool.Get()
	message.B = append(message.B, here[n:n+int(length)]...)
	_, err := r.in.Discard(n + int(length))
	return message, err
}

// await reads a message that hasn't arrived whole.
func (r *Reader) await() (*pool.Buffer, error) {
	paced := Pace(r.in, r.conn, r.stall)
	defer paced.Done()
	length, err := binary.ReadUvarint(r.in)
	if err != nil {
		return nil, err
	}
	if length > uint64(r.limit) {
		return nil, pool.ErrTooLarge
	}
	message := pool.Get()
	size := int(length)
	for len(message.B) < size {
		have := len(message.B)
		if have == cap(message.B) {
			message.B = slices.Grow(message.B, min(have+1, size-have))
		}
		n, err := io.ReadAtLeast(paced, message.B[have:min(size, cap(message.B))], 1)
		if err != nil {
			message.Release()
			return nil, err
		}
		message.B = message.B[:have+n]
	}
	return message, nil
}
