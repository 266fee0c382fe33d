// Package pool lends byte buffers.
package pool

import (
	"errors"
	"io"
	"slices"
	"sync"
)

// maxKept stops one huge message from pinning its memory.
const maxKept = 1 << 20

// A Buffer is a borrowed slice. Store the result of each append back in B.
type Buffer struct{ B []byte }

var buffers = sync.Pool{New: func() any { return &Buffer{B: make([]byte, 0, 1024)} }}

// Get returns an empty buffer.
func Get() *Buffer { return buffers.Get().(*Buffer) }

// Release gives the buffer back. Nothing may use its bytes afterwards.
func (b *Buffer) Release() {
	if cap(b.B) <= maxKept {
		b.B = b.B[:0]
		buffers.Put(b)
	}
}

// Write appends p, and never fails.
func (b *Buffer) Write(p []byte) (int, error) {
	b.B = append(b.B, p...)
	return len(p), nil
}

// ErrTooLarge is the error of ReadAll for more than its limit.
var ErrTooLarge = errors.New("too large")

// ReadAll appends what is left of r. The buffer grows with the bytes that really arrive, and stops just past limit.
func (b *Buffer) ReadAll(r io.Reader, limit int64) error {
	for {
		left := limit - int64(len(b.B))
		if len(b.B) == cap(b.B) {
			b.B = slices.Grow(b.B, int(min(int64(len(b.B)), left))+1)
		}
		n, err := r.Read(b.B[len(b.B):cap(b.B)])
		b.B = b.B[:len(b.B)+n]
		switch {
		case int64(n) > left:
			return ErrTooLarge
		case err == io.EOF:
			return nil
		case err != nil:
			return err
		}
	}
}
