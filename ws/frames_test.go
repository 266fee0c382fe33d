package ws_test

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

func TestMessagesOfEveryLengthEncodingArriveWhole(t *testing.T) {
	const envelope = len(`{"type":"data","id":"a","data":""}`)
	lengths := []int{125, 126, 127, 65535, 65536, 70000}
	p := connect(t, router.Must(router.Tree{
		"p": procedure.Subscription(procedure.New(), func(_ context.Context, _ any, out *procedure.Stream[string]) error {
			for _, n := range lengths {
				assert.NoError(t, out.Send(strings.Repeat("x", n-envelope)))
			}
			return nil
		}),
	}))
	p.subscribe("a", "p", "null")
	for _, n := range lengths {
		message, err := p.read()
		require.NoError(t, err)
		assert.Equal(t, n, len(message))
	}
	p.expect("complete a")
}

func TestNoMessageFollowsTheCloseFrame(t *testing.T) {
	const text, closing = 0x81, 0x88
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, serve(t, ws.New(testRouter(t, router.WithMaxMessage(100)))), nil)
	require.NoError(t, err)
	r.Header = http.Header{
		"Connection": {"Upgrade"}, "Upgrade": {"websocket"},
		"Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {"AAAAAAAAAAAAAAAAAAAAAA=="},
	}
	reply, err := http.DefaultClient.Do(r)
	require.NoError(t, err)
	defer reply.Body.Close()

	// Every frame here is short, and a mask of zeros leaves a payload as it is.
	in := bufio.NewReader(reply.Body)
	send := func(first byte, payload string) {
		_, err := reply.Body.(io.Writer).Write(append([]byte{first, 0x80 | byte(len(payload)), 0, 0, 0, 0}, payload...))
		require.NoError(t, err)
	}
	next := func() byte {
		var header [2]byte
		_, err := io.ReadFull(in, header[:])
		require.NoError(t, err)
		_, err = in.Discard(int(header[1]))
		require.NoError(t, err)
		return header[0]
	}

	send(text, `{"type":"subscribe","id":"a","path":"ticks.forever","input":{"everyMs":0}}`)
	first := next()
	send(text, strings.Repeat(" ", 101)) // the server closes in the middle of a flood
	for first != closing {
		first = next()
	}
	send(closing, "")
	rest, _ := io.ReadAll(in)
	assert.Zero(t, len(rest))
}
