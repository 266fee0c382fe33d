package codec_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/volex/internal/wire"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/frame"
)

type untimed struct{ io.Reader }

func (untimed) SetReadDeadline(time.Time) error { return nil }

func frames(r io.Reader) (all [][]byte) {
	for in := frame.NewReader(untimed{r}, 1<<14, time.Second); ; {
		message, err := in.Next()
		if err != nil {
			return all
		}
		all = append(all, bytes.Clone(message.B))
		message.Release()
	}
}

// FuzzFramesAndValues takes what a connection might receive through framing, messages and values.
func FuzzFramesAndValues(f *testing.F) {
	whole := randomValue(1)
	whole.Children = nil
	whole.Next = nil
	inputs := []any{
		whole,
		whole.Wide,
		whole.Choice,
		whole.Labels,
		nest{{}, {{}}},
		[]one[[]limits]{{[]limits{{"a", 1}}}},
		contact{Phone: "1"},
	}
	for index, input := range inputs {
		body, err := encode(f, input)
		require.NoError(f, err)
		request := append(append(wire.Begin(nil, wire.Request, 300), byte(index)), body...)
		f.Add(frame.Append(frame.Append(nil, request), wire.Begin(nil, wire.Cancel, 300)))
	}
	f.Add(frame.Append(nil, []byte("\x03\x01\x03\x07A: b\n{}")))
	f.Add(unhex(f, "ffffffffffffffffffff01"))

	f.Fuzz(func(t *testing.T, received []byte) {
		messages := frames(bytes.NewReader(received))
		require.Equal(
			t,
			messages,
			frames(iotest.OneByteReader(bytes.NewReader(received))),
			"how bytes are split must not matter",
		)
		for _, message := range messages {
			kind, _, rest, _ := wire.Split(message)
			if kind == wire.Error {
				failure, ok := wire.ParseFailure(rest)
				require.True(t, !ok || failure.Code != "")
			} else if index, body, ok := wire.CutVarint(rest); ok {
				checkValue(t, body, inputs[index%uint64(len(inputs))])
			}
		}
	})
}

// checkValue demands that data is refused with an error for the caller, or is a value that survives a round trip.
func checkValue(t *testing.T, data []byte, like any) {
	value, err := decode(t, data, like)
	if errors.As(err, new(schema.ParseError)) || errors.As(err, new(schema.Faults)) {
		return
	}
	require.NoError(t, err)
	first, err := encode(t, value)
	if err != nil {
		require.ErrorContains(t, err, "timezone hour", "package time reads offsets that it won't write")
		return
	}
	again, err := decode(t, first, like)
	if errors.Is(err, schema.TooDeep(maxDepth)) { // missing fields have been written out
		return
	}
	require.NoError(t, err)
	second, err := encode(t, again)
	require.NoError(t, err)
	require.Equal(t, first, second)
}
