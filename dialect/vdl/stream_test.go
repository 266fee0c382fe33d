package vdl_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/vdl"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

var asStream = []string{"Accept", "text/event-stream"}

const closing = "event: close\ndata:\n\n"

func event(envelope string) string { return "data: " + envelope + "\n\n" }

// ticks sends 1 to n with positions, and returns err.
func ticks(n int, err error) *procedure.Procedure {
	return procedure.Subscription(
		procedure.New(),
		func(_ context.Context, _ procedure.None, out *procedure.Stream[int]) error {
			for i := range n {
				if err := errors.Join(out.Mark("before"), out.SendAt("here", i+1)); err != nil {
					return err
				}
			}
			return err
		},
	)
}

// idle sends nothing, and reports why it ended.
func idle(ended chan<- error) *procedure.Procedure {
	return procedure.Subscription(
		procedure.New(),
		func(ctx context.Context, _ procedure.None, _ *procedure.Stream[int]) error {
			<-ctx.Done()
			ended <- ctx.Err()
			return nil
		},
	)
}

func requireNext(t *testing.T, response *http.Response, want string) {
	t.Helper()
	got := make([]byte, len(want))
	_, err := io.ReadFull(response.Body, got)
	require.NoError(t, err)
	require.Equal(t, want, string(got))
}

func TestStreams(t *testing.T) {
	silent := procedure.New().Use(func(procedure.Handler) procedure.Handler {
		return func(context.Context, *procedure.Call) (any, error) { return nil, nil }
	})
	server := serve(t, router.Tree{
		"two":    ticks(2, nil),
		"broken": ticks(1, errors.New("secret")),
		"down":   ticks(0, procedure.Errorf(procedure.Unavailable, "Down")),
		"silent": procedure.Subscription(
			silent,
			func(context.Context, note, *procedure.Stream[int]) error { return errors.New("ran") },
		),
		"query": kit.Fails(errors.New("ran")),
	})
	failure := func(category, code, message string) string {
		return event(`{"ok":false,"error":{"category":"` + category + `","code":"` + code + `","message":"` + message + `"}}`)
	}
	one := event(success(`{"value":1}`))
	tests := []struct{ name, operation, input, want string }{
		{"events without their positions", "two", `{}`, one + event(success(`{"value":2}`))},
		{
			"an error without a code",
			"broken",
			`{}`,
			one + failure("InternalServerError", "SUBSCRIPTION_ERROR", "An unexpected error occurred"),
		},
		{"unavailable once started", "down", `{}`, failure("ServiceUnavailable", "UNAVAILABLE", "Down")},
		{"middleware that answers by itself", "silent", `{}`, ""},
		{"a malformed body", "two", `[]`, failure("BadRequest", "PARSE_ERROR", "Expected a JSON object")},
		{
			"a query",
			"query",
			`{}`,
			failure("BadRequest", "METHOD_MISMATCH", "query is a query, but was asked for as a stream"),
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			reply := server.Post("Root/"+tt.operation, tt.input, asStream...)
			assert.Equal(t, tt.want+closing, reply.Text)
			assert.Equal(t, "text/event-stream", reply.Header.Get("Content-Type"))
			assert.Equal(t, "keep-alive", reply.Header.Get("Connection"))
		})
	}
	t.Run("a subscription streams whatever was accepted", func(t *testing.T) {
		assert.Equal(t, tests[0].want+closing, server.Post("Root/two", "", "Accept", "application/json").Text)
	})
}

func TestAnIdleStreamIsPingedUntilItsClientLeaves(t *testing.T) {
	ended := make(chan error, 1)
	server := kit.Serve(t, vdl.Must(kit.Router(router.Tree{"idle": idle(ended)}), vdl.WithPingInterval(time.Millisecond)))
	response := server.Open(http.MethodPost, "Root/idle", "", asStream...)
	requireNext(t, response, ": ping\n\n: ping\n\n")
	require.NoError(t, response.Body.Close())
	assert.ErrorIs(t, testkit.Receive(t, ended), context.Canceled)
}

func TestShutdownAbortsAStream(t *testing.T) {
	app := kit.Router(router.Tree{"idle": idle(make(chan error, 1))})
	response := kit.Serve(t, vdl.Must(app)).Open(http.MethodPost, "Root/idle", "", asStream...)
	require.NoError(t, app.Shutdown(t.Context()))
	rest, err := io.ReadAll(response.Body)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.Empty(t, rest)
}

func TestAStalledClientHoldsTheSenderBackAndIsCutOff(t *testing.T) {
	const size, plenty = 64 << 10, 4000 // far more than a socket buffers
	sent := make(chan int, 1)
	flood := procedure.Subscription(
		procedure.New(),
		func(_ context.Context, _ procedure.None, out *procedure.Stream[string]) error {
			n := 0
			text := strings.Repeat("x", size)
			for n < plenty && out.Send(text) == nil {
				n++
			}
			sent <- n
			return nil
		},
	)
	server := serve(t, router.Tree{"flood": flood}, router.WithStallTimeout(time.Second))
	response := server.Open(http.MethodPost, "Root/flood", "", asStream...)
	assert.Less(t, testkit.Receive(t, sent), plenty)
	_, err := io.Copy(io.Discard, response.Body)
	assert.Error(t, err, "a stream that lost events must not look finished")
}
