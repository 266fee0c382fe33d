package ws_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/ws"
)

func idle(ctx context.Context, _ any, out *procedure.Stream[string]) error {
	if err := out.Send("hi"); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

// serveAndTell serves h, and sends on the channel each time that it returns.
func serveAndTell(t *testing.T, h http.Handler) (string, <-chan struct{}) {
	returned := make(chan struct{}, 1)
	return serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.ServeHTTP(w, r)
		returned <- struct{}{}
	})), returned
}

func TestTheHandlerStaysUntilTheSocketsLastCallHasReturned(t *testing.T) {
	canceled := make(chan struct{})
	release := make(chan struct{})
	linger := func(ctx context.Context, in any, out *procedure.Stream[string]) error {
		err := idle(ctx, in, out)
		close(canceled)
		<-release
		return err
	}
	url, returned := serveAndTell(t, ws.New(routerOf(linger)))
	p := dial(t, url, nil)
	p.subscribe("a", "p", "null")
	p.expect(`data a "hi"`)
	require.NoError(t, p.CloseNow())

	testkit.Receive(t, canceled)
	assert.Never(t, func() bool { return len(returned) > 0 }, 50*time.Millisecond, time.Millisecond)
	close(release)
	testkit.Receive(t, returned)
}

func TestADetachedSocketOutlivesItsHandler(t *testing.T) {
	url, returned := serveAndTell(t, ws.New(routerOf(idle, router.WithDetachedSockets())))
	p := dial(t, url, nil)
	testkit.Receive(t, returned)
	p.subscribe("a", "p", "null")
	p.expect(`data a "hi"`)
}

func TestTheRequestsDeadlineDoesNotEndTheSocket(t *testing.T) {
	sockets := ws.New(routerOf(idle))
	p := dial(t, serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 0)
		defer cancel()
		sockets.ServeHTTP(w, r.WithContext(ctx))
	})), nil)
	p.subscribe("a", "p", "null")
	p.expect(`data a "hi"`)
}

// upgradeStatus returns the status of an upgrade that says it is for that host, from that origin.
func upgradeStatus(t *testing.T, url, host, origin string) int {
	options := &websocket.DialOptions{Host: host, HTTPHeader: http.Header{"Origin": {origin}}}
	conn, response, err := websocket.Dial(t.Context(), url, options) //nolint:bodyclose // Dial does
	if err == nil {
		require.NoError(t, conn.CloseNow())
	}
	require.NotNil(t, response, err)
	return response.StatusCode
}

func TestADefaultPortDoesNotMakeAnotherOrigin(t *testing.T) {
	url := serve(t, ws.New(routerOf(idle, router.WithOrigins("https://*.preview.example"))))
	tests := []struct {
		host, origin string
		status       int
	}{
		{"app.example:443", "https://app.example", http.StatusSwitchingProtocols},
		{"app.example:80", "http://app.example", http.StatusSwitchingProtocols},
		{"app.example", "https://pr-1.preview.example", http.StatusSwitchingProtocols},
		{"app.example:443", "http://app.example", http.StatusForbidden},
		{"app.example:8443", "https://app.example", http.StatusForbidden},
	}
	for _, tt := range tests {
		assert.Equal(t, tt.status, upgradeStatus(t, url, tt.host, tt.origin), "%s from %s", tt.host, tt.origin)
	}
}

func TestARefusedOriginIsLoggedWithItsCure(t *testing.T) {
	var log testkit.Log
	url := serve(t, ws.New(routerOf(idle, router.WithLogger(zerolog.New(&log)))))
	const attempts = 20
	for range attempts {
		require.Equal(t, http.StatusForbidden, upgradeStatus(t, url, "app.example", "https://other.example"))
	}
	for _, part := range []string{`"warn"`, `"https://other.example"`, `"app.example"`, "WithOrigins"} {
		assert.Contains(t, log.String(), part)
	}
	assert.Less(t, strings.Count(log.String(), "\n"), attempts/2)
}

func TestAWrapperThatCannotHijackIsLogged(t *testing.T) {
	var log testkit.Log
	sockets := ws.New(routerOf(idle, router.WithLogger(zerolog.New(&log))))
	url := serve(t, http.TimeoutHandler(sockets, time.Hour, ""))
	assert.Equal(t, http.StatusNotImplemented, upgradeStatus(t, url, "", url))
	assert.Contains(t, log.String(), "Unwrap")
}
