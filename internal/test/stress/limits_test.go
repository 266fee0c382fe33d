package stress_test

import (
	"context"
	"encoding/binary"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
)

// spaces is a body without end.
type spaces struct{}

func (spaces) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = ' '
	}
	return len(p), nil
}

// TestLimitsHoldUnderAMemoryCap passes each limit by as much as it can. The time of each row, under -v, is how long refusal took.
func TestLimitsHoldUnderAMemoryCap(t *testing.T) {
	s := startServer(t)
	hc := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	row := func(name string, test func(context.Context, *testing.T)) {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 3*testkit.Patience)
			defer cancel()
			test(ctx, t)
		})
	}

	row("an endless body", func(ctx context.Context, t *testing.T) {
		for _, p := range calls {
			// The server hangs up after its reply, which the client, still writing, may miss.
			assert.Eventually(t, func() bool {
				response, err := s.post(ctx, hc, p, spaces{})
				if err != nil {
					return false
				}
				defer response.Body.Close()
				reply, _ := io.ReadAll(response.Body)
				return strings.Contains(string(reply), "4 MiB")
			}, testkit.Patience, time.Millisecond, p.path)
		}
	})

	row("an endless message", func(ctx context.Context, t *testing.T) {
		for _, p := range protocols {
			socket, err := s.dial(ctx, p)
			require.NoError(t, err)
			if socket.ws == nil {
				_, err = socket.tcp.Write(binary.AppendUvarint(nil, 1<<40))
				require.NoError(t, err)
				assert.ErrorIs(t, socket.await("never"), io.EOF)
			} else {
				writer, err := socket.ws.Writer(ctx, p.frames)
				require.NoError(t, err)
				_, err = io.CopyN(writer, spaces{}, 5<<20) // and the message is left open
				require.NoError(t, err)
				assert.Equal(t, websocket.StatusMessageTooBig, websocket.CloseStatus(socket.await("never")), p.path)
			}
			socket.vanish()
		}
	})

	deep := strings.Repeat("[", 2_000_000) + strings.Repeat("]", 2_000_000)
	for name, posts := range map[string][]post{
		"two million levels": {
			{"/api/rpc", jsonType, `{"path":"echo","type":"query","input":` + deep + `}`, "128"},
			{"/trpc/echo", jsonType, deep, "128"},
			{"/trpc-superjson/echo?batch=1", jsonType, `{"0":{"json":` + deep + `}}`, "128"},
			{"/vdl/Root/echo", jsonType, `{"value":` + deep + `}`, "128"},
			{"/rpc/Root/echo", jsonType, deep, "128"},
			{"/rpc/Root/echo", "application/msgpack", strings.Repeat("\x91", 4_000_000) + "\xc0", "128"},
			{"/volex", volexType, "\x01" + strings.Repeat("\x15", 2_000_000) + strings.Repeat("\x00", 2_000_001), "128"},
		},
		"four million faults": {
			{"/api/rpc/orders.place", jsonType, `{"items":[` + strings.Repeat("{},", 1_390_000) + `{}],"items":[{}]}`, `["items",0,"price"]`},
			{"/api/rpc/orders.place", jsonType, `{"items":[` + strings.Repeat("{},", 1_390_000) + `{}]}`, `["items",33,"sku"],"message":"is required","code":"required"}]`},
		},
		"a claim of four billion items": {
			{"/rpc/Root/echo", "application/msgpack", "\xdd\xff\xff\xff\xff", "PARSE_ERROR"},
			{"/volex", volexType, "\x05\x14\x05\xff\xff\xff\xff\x0f\x00", "PARSE_ERROR"},
		},
		"a batch of 100,000": {{"/trpc/" + strings.Repeat("health,", 100_000) + "health?batch=1", jsonType, "{}", "100"}},
	} {
		row(name, func(ctx context.Context, t *testing.T) {
			for _, p := range posts {
				_, reply, err := s.fetch(ctx, hc, p)
				require.NoError(t, err)
				assert.Contains(t, reply[:min(len(reply), 20_000)], p.want, p.path[:min(len(p.path), 50)])
			}
		})
	}

	row("5,000 floods on one socket", func(ctx context.Context, t *testing.T) {
		for _, p := range protocols {
			socket, err := s.dial(ctx, p)
			require.NoError(t, err)
			sent := make(chan struct{})
			go func() {
				defer close(sent)
				for id := 0; id < 5000 && socket.send(p.start(id, true)) == nil; id++ { //nolint:revive // until the socket closes
				}
			}()
			assert.NoError(t, socket.await("1000 active calls"), p.path)
			socket.vanish()
			<-sent
		}
	})

	row("peers that take nothing", func(ctx context.Context, t *testing.T) {
		running := func(n int) func() bool { return func() bool { return s.usage(t).Running == int64(n) } }
		require.Eventually(t, running(0), testkit.Patience, 50*time.Millisecond)
		for _, p := range protocols {
			socket, err := s.dial(ctx, p)
			require.NoError(t, err)
			defer socket.vanish()
			require.NoError(t, socket.send(p.start(1, true)))
		}
		for _, p := range floods {
			response, err := s.post(ctx, hc, p, strings.NewReader(p.body))
			require.NoError(t, err)
			defer response.Body.Close()
		}
		require.Eventually(t, running(len(protocols)+len(floods)), testkit.Patience, 50*time.Millisecond)
		require.Eventually(t, running(0), 2*testkit.Patience, 200*time.Millisecond)
	})
	t.Log("peak resident memory:", s.peak(t))
}
