package procedure_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
)

// lines returns a body of n lines, which then ends with err.
func lines(n int, err error) io.ReadCloser {
	return procedure.Produce(func(w io.Writer) error {
		for range n {
			if _, err := io.WriteString(w, "line\n"); err != nil {
				return err
			}
		}
		return err
	})
}

func TestAProducedBodyIsTheSameReadOrCopied(t *testing.T) {
	const n = 20_000 // several buffers
	want := strings.Repeat("line\n", n)
	require.NoError(t, iotest.TestReader(lines(n, nil), []byte(want)))

	for _, readFirst := range []int{0, 7} {
		body := lines(n, nil)
		var got strings.Builder
		_, err := io.CopyN(&got, body, int64(readFirst))
		require.NoError(t, err)
		_, err = io.Copy(&got, body)
		require.NoError(t, err)
		assert.Equal(t, want, got.String())
	}
}

func TestAProducersErrorIsNeverAnEnd(t *testing.T) {
	failed := errors.New("query failed")
	content, err := io.ReadAll(lines(10, failed))
	assert.ErrorIs(t, err, failed)
	assert.Empty(t, content, "an early error comes before any byte")

	content, err = io.ReadAll(lines(20_000, io.EOF))
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.NotEmpty(t, content)
}

func TestClosingAProducedBodyStopsItsFunction(t *testing.T) {
	var stopped error
	endless := procedure.Produce(func(w io.Writer) error {
		for stopped == nil {
			_, stopped = io.WriteString(w, "line\n")
		}
		return stopped
	})
	_, err := endless.Read(make([]byte, 1))
	require.NoError(t, err)
	require.NoError(t, endless.Close())
	assert.ErrorIs(t, stopped, io.ErrClosedPipe)

	unread := procedure.Produce(func(io.Writer) error { return errors.New("it ran") })
	require.NoError(t, unread.Close())
	_, err = io.Copy(io.Discard, unread)
	assert.ErrorIs(t, err, io.ErrClosedPipe)
}
