package ws_test

import (
	"io"
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

func TestTheLargestIntIsNoLimit(t *testing.T) {
	p := connect(t, testRouter(t, router.WithMaxCalls(math.MaxInt), router.WithMaxUnsent(math.MaxInt), router.WithMaxMessage(math.MaxInt64)))
	p.send(`{"type":"ping"}`)
	p.expect("pong")
	p.subscribe("a", "ticks.count", `{"n":1,"everyMs":0}`)
	p.expect(`data a {"n":1}`, "complete a")
}

const upgradeRequest = "GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
	"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"

func TestAnOversizedMessageLeftHalfSentIsAStall(t *testing.T) {
	app := testRouter(t, router.WithMaxMessage(100), router.WithStallTimeout(300*time.Millisecond), router.WithPingTimeout(time.Hour))
	conn, err := net.Dial("tcp", strings.TrimPrefix(serve(t, ws.New(app)), "http://"))
	require.NoError(t, err)
	defer conn.Close()
	require.NoError(t, conn.SetDeadline(time.Now().Add(testkit.Patience)))

	const hugeFrame = "\x81\xff\x00\x00\x00\x00\x10\x00\x00\x00" + "\x00\x00\x00\x00" // 256 MiB of text, and its mask
	_, err = io.WriteString(conn, upgradeRequest+hugeFrame+strings.Repeat(" ", 64<<10))
	require.NoError(t, err)
	reply, err := io.ReadAll(conn)
	require.NoError(t, err)
	assert.Contains(t, string(reply), "100 bytes")
}
