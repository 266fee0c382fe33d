package frame_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/transport/frame"
)

// A link delivers bytes at a fixed rate, on a clock of its own.
type link struct {
	data    []byte
	perTick int
	left    time.Duration // until the deadline
	timed   bool
}

const tick = time.Hour

func (l *link) SetReadDeadline(t time.Time) error {
	l.left, l.timed = time.Until(t), !t.IsZero()
	return nil
}

func (l *link) Read(p []byte) (int, error) {
	if l.left -= tick; l.timed && l.left < 0 {
		return 0, os.ErrDeadlineExceeded
	}
	if len(l.data) == 0 {
		return 0, io.EOF
	}
	n := copy(p, l.data[:min(len(l.data), l.perTick)])
	l.data = l.data[n:]
	return n, nil
}

func TestASlowMessageMustKeepUpThePace(t *testing.T) {
	large := bytes.Repeat([]byte("abc"), 1<<18)
	steady := &link{data: frame.Append(nil, large), perTick: 1024}
	message, err := frame.NewReader(steady, 1<<20, 100*tick).Next()
	require.NoError(t, err, "it takes far longer than the timeout, but each part is in time")
	assert.Equal(t, large, message.B)
	assert.False(t, steady.timed, "an idle connection has no deadline")

	_, err = frame.NewReader(&link{data: frame.Append(nil, large), perTick: 10}, 1<<20, 100*tick).Next()
	assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
}

func TestTheLimitIsExact(t *testing.T) {
	r := frame.NewReader(&link{data: frame.Append(frame.Append(nil, []byte("abc")), []byte("abcd")), perTick: 100}, 3, 100*tick)
	message, err := r.Next()
	require.NoError(t, err)
	assert.Equal(t, "abc", string(message.B))
	_, err = r.Next()
	assert.ErrorIs(t, err, pool.ErrTooLarge)
}

func TestALengthAloneTakesNoMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := frame.NewReader(&link{data: append(binary.AppendUvarint(nil, 1<<30), "abc"...), perTick: 100}, 1<<30, 100*tick).Next()
	runtime.ReadMemStats(&after)
	require.ErrorIs(t, err, io.EOF)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(64<<10))
}
