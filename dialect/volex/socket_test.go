package volex_test

import (
	"context"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// idleStream is the index and input of a stream that sends one tick, and then nothing for half an hour.
const idleStream = "03 09 80808002 00"

func TestCallsAndStreams(t *testing.T) {
	onSockets(t, testSite, func(_ *testing.T, _ *site, p *peer) {
		p.send("80 ffffffffffffffffff01 01 0c 03 |hey| 00")
		p.expect("00 ffffffffffffffffff01 0c 03 |hey| 00")
		for range 20 { // an id is free by the time its last message is seen
			p.send("80 00 02 09 04 00")
			p.expect("01 00 09 02 00", "01 00 09 04 00", "02 00")
		}
		p.send("80 01 0c")
		p.expect("00 01 00")
	})
}

func TestErrorsLeaveTheConnectionOpen(t *testing.T) {
	onSockets(t, testSite, func(_ *testing.T, _ *site, p *peer) {
		for _, tt := range []struct{ request, code, text string }{
			{"63 00", "01", "NOT_FOUND: No method"},
			{"", "02", "PARSE_ERROR: "},
			{"01 0c 05 |hi|", "02", "PARSE_ERROR: "},
			{"01" + strings.Repeat("15", 1000), "02", "PARSE_ERROR: .*limit of 128"},
			{"0d 09 00 00", "02", `VALIDATION_ERROR: Input validation failed\n\[{"path":\["limit"\]`},
			{"04 0c 01 |0| 00", "03", "NOT_FOUND: User not found$"},
			{"06", "03", "INTERNAL_ERROR: An unexpected error occurred$"},
			{"0a ff", "03", "UNAUTHORIZED: "},
		} {
			p.send("80 01" + tt.request)
			p.expectError("01"+tt.code, tt.text)
		}
		p.send("", "80", "80 ff", "81 09", "82 01 01 00", "00 01 00")
		p.expectQuiet()
	})
}

func TestEndingACallEarly(t *testing.T) {
	onSockets(t, testSite, func(_ *testing.T, s *site, p *peer) {
		for _, tt := range []struct{ message, code, text string }{
			{"81 05", "03", "CANCELED: "},
			{"81 8500", "03", "CANCELED: "}, // the same id, spelled longer
			{"80 05 01 00", "02", "DUPLICATE_ID: "},
			{"80 05", "02", "DUPLICATE_ID: "},
		} {
			p.send("80 05" + idleStream)
			p.expect("01 05 09 02 00")
			p.send(tt.message, "81 05")
			p.expectError("05"+tt.code, tt.text)
			s.awaitRunning(0)
			p.expectQuiet()
		}

		p.send("80 05" + idleStream)
		p.expect("01 05 09 02 00")
		if half, ok := p.conn.(*net.TCPConn); ok {
			p.drop = half.CloseWrite
		}
		require.NoError(t, p.drop())
		s.awaitRunning(0)
	})
}

func TestActiveCallsAreLimited(t *testing.T) {
	onSockets(t, testSite, func(_ *testing.T, _ *site, p *peer) {
		p.send("80 01" + idleStream)
		p.expect("01 01 09 02 00")
		p.send("80 02 0c")
		p.expectError("02 03", "RATE_LIMITED: ")
	}, router.WithMaxCalls(1))
}

func TestAPeerThatStopsReadingIsDropped(t *testing.T) {
	onSockets(t, testSite, func(t *testing.T, s *site, p *peer) {
		p.send("80 01 03 11 808008 00") // 64 KiB a tick, as fast as they go
		p.next()
		s.awaitRunning(0)
		s.dialTCP(t).expectQuiet()
	}, router.WithStallTimeout(time.Second))
}

func TestBadFramesCloseOnlyTheirConnection(t *testing.T) {
	for name, tt := range map[string]struct {
		bytes string
		stall time.Duration
	}{
		"over the limit":        {"8108", time.Hour},
		"a length over 64 bits": {"ffffffffffffffffff7f", time.Hour},
		"an endless length":     {"8080808080808080808080", time.Hour},
		"half a length":         {"80", 300 * time.Millisecond},
		"half a message":        {"09 80 07", 300 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := testSite(t, router.WithMaxMessage(1024), router.WithStallTimeout(tt.stall))
			idle, bad := s.dialTCP(t), s.dialTCP(t)
			_, err := bad.conn.Write(raw(tt.bytes))
			require.NoError(t, err)
			_, err = bad.read()
			require.Error(t, err)
			require.NotErrorIs(t, err, os.ErrDeadlineExceeded)
			idle.expectQuiet()
		})
	}
}

func TestBadWebSocketMessages(t *testing.T) {
	s := testSite(t, router.WithMaxMessage(1<<16), router.WithStallTimeout(500*time.Millisecond))
	idle := s.dialWebSocket(t)
	idle.expectQuiet()

	ctx, conn := s.openWebSocket(t)
	require.NoError(t, conn.Write(ctx, websocket.MessageText, raw("80 01 0c")))
	require.NoError(t, conn.Write(ctx, websocket.MessageBinary, make([]byte, 1<<16+1)))
	_, _, err := conn.Read(ctx)
	assert.Equal(t, websocket.StatusMessageTooBig, websocket.CloseStatus(err), "and the text went unanswered")

	ctx, conn = s.openWebSocket(t)
	unfinished, err := conn.Writer(ctx, websocket.MessageBinary)
	require.NoError(t, err)
	_, err = unfinished.Write(make([]byte, 10_000))
	require.NoError(t, err)
	_, _, err = conn.Read(ctx)
	require.Error(t, err)
	require.NoError(t, ctx.Err(), "the server must have closed the connection")
	idle.expectQuiet()
}

func TestShutdown(t *testing.T) {
	entered, release := make(chan struct{}), make(chan struct{})
	newSite := func(t *testing.T, _ ...router.Option) *site {
		return serve(t, router.Must(router.Tree{
			"slow": procedure.Query(procedure.New(), func(context.Context, procedure.None) (bool, error) {
				entered <- struct{}{}
				<-release
				return true, nil
			}),
			"idle": procedure.Subscription(
				procedure.New(),
				func(ctx context.Context, _ procedure.None, _ *procedure.Stream[bool]) error {
					entered <- struct{}{}
					<-ctx.Done()
					return nil
				},
			),
		}), map[uint64]string{1: "slow", 2: "idle"})
	}
	onSockets(t, newSite, func(t *testing.T, s *site, p *peer) {
		p.send("80 01 01", "80 02 02")
		testkit.Receive(t, entered)
		testkit.Receive(t, entered)
		done := make(chan error, 1)
		go func() { done <- s.shutdown() }()

		p.expectError("02 03", "UNAVAILABLE: ")
		p.send("80 03 01")
		p.expectError("03 03", "UNAVAILABLE: ")
		assert.Empty(t, done)
		release <- struct{}{}
		p.expect("00 01 01")

		if _, err := p.read(); p.conn != nil {
			assert.ErrorIs(t, err, io.EOF)
		} else {
			assert.Equal(t, websocket.StatusGoingAway, websocket.CloseStatus(err))
		}
		require.NoError(t, testkit.Receive(t, done), "it doesn't wait long for a peer to close its half")
	})
}

func TestTopicsReachVolexAndJSONSubscribersAlike(t *testing.T) {
	s := testSite(t)
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	hello := api.Message{Room: "r", Text: "hello"}
	go func() { // nothing says when a subscriber is attached
		for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
			_, _ = router.Call[api.Status](ctx, s.app, "chat.send", hello)
		}
	}()
	p := s.dialTCP(t)
	p.send("80 01 10 0c 01 |r| 00")
	for message, err := range router.Subscribe[api.Message](ctx, s.app, "chat.messages", api.Room{Room: "r"}) {
		require.NoError(t, err)
		assert.Equal(t, hello, message)
		p.expect("01 01 0c 01 |r| 14 05 |hello| 00")
		break
	}
}
