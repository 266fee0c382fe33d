package ws_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

// BenchmarkIdleSubscriber reports the live heap and the stacks that one socket with one subscription to a topic
// holds. The heap includes a bare TCP client. Run it with -benchtime 1x, since each round changes the next's stacks.
func BenchmarkIdleSubscriber(b *testing.B) {
	b.Run("staying", func(b *testing.B) { measureIdle(b) })
	b.Run("detached", func(b *testing.B) { measureIdle(b, router.WithDetachedSockets()) })
}

func measureIdle(b *testing.B, opts ...router.Option) {
	const subscribers = 2000
	for b.Loop() {
		app := testRouter(b, opts...)
		addr := strings.TrimPrefix(serve(b, ws.New(app)), "http://")
		before := settledMemory()
		conns := make([]net.Conn, subscribers)
		for i := range conns {
			conns[i] = subscribeByHand(b, addr)
		}
		_, err := router.Call[any](b.Context(), app, "chat.send", map[string]string{"room": "r", "text": "hello"})
		require.NoError(b, err)
		for _, conn := range conns {
			readUntil(b, conn, "hello")
		}

		after := settledMemory()
		b.ReportMetric(float64(after.HeapAlloc-before.HeapAlloc)/subscribers/1024, "KiB-heap")
		b.ReportMetric(float64(after.StackInuse-before.StackInuse)/subscribers/1024, "KiB-stacks")
		for _, conn := range conns {
			require.NoError(b, conn.Close())
		}
		require.NoError(b, app.Shutdown(context.Background()))
	}
}

func settledMemory() (stats runtime.MemStats) {
	for range 3 { // each collection may halve a stack, and the second empties the pools
		runtime.GC()
	}
	runtime.ReadMemStats(&stats)
	return stats
}

func subscribeByHand(b *testing.B, addr string) net.Conn {
	const subscribe = `{"type":"subscribe","id":"a","path":"chat.messages","input":{"room":"r"},"lastEventId":null}`
	conn, err := net.Dial("tcp", addr)
	require.NoError(b, err)
	header := string([]byte{0x81, 0x80 | byte(len(subscribe)), 0, 0, 0, 0}) // a text frame with a mask of zeros
	_, err = io.WriteString(conn, upgradeRequest+header+subscribe)
	require.NoError(b, err)
	readUntil(b, conn, "position")
	return conn
}

func readUntil(b *testing.B, conn net.Conn, word string) {
	var seen []byte
	buffer := make([]byte, 512)
	for !bytes.Contains(seen, []byte(word)) {
		n, err := conn.Read(buffer)
		require.NoError(b, err)
		seen = append(seen, buffer[:n]...)
	}
}
