package crosstest_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const (
	maxMessage = 1 << 20
	calls      = 100
)

var page = strings.Repeat("x", maxMessage/4)

// A firehose has results that are cheap to return and large on the wire.
type firehose struct {
	*httptest.Server
	ran     atomic.Int64 // calls of "page"
	pouring atomic.Int64 // running calls of "pour" and "spill"
}

func startFirehose(t *testing.T, start func(*httptest.Server), opts ...router.Option) *firehose {
	f := &firehose{}
	get := func(context.Context, procedure.None) (string, error) {
		f.ran.Add(1)
		return page, nil
	}
	pour := func(_ context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		f.pouring.Add(1)
		defer f.pouring.Add(-1)
		for {
			if err := out.Send(page[:2000]); err != nil {
				return err
			}
		}
	}
	file := func(context.Context, procedure.None) (procedure.File, error) {
		return procedure.File{Body: procedure.Produce(func(w io.Writer) error {
			f.pouring.Add(1)
			defer f.pouring.Add(-1)
			for {
				if _, err := io.WriteString(w, page); err != nil {
					return err
				}
			}
		})}, nil
	}
	opts = append([]router.Option{router.WithMaxMessage(maxMessage), router.WithLogger(zerolog.Nop())}, opts...)
	app := router.Must(router.Tree{
		"page":  procedure.Query(procedure.New(), get),
		"pour":  procedure.Subscription(procedure.New(), pour),
		"spill": procedure.Query(procedure.New(), file),
	}, opts...)

	mux := http.NewServeMux()
	mux.Handle("/native", httpadapter.New(app))
	mux.Handle("/trpc/", trpc.New(app))
	f.Server = httptest.NewUnstartedServer(mux)
	start(f.Server)
	t.Cleanup(f.Close)
	return f
}

// request returns a response whose body is still to be read. Headers come as names and values in turn.
func (f *firehose) request(t *testing.T, method, target, body string, headers ...string) *http.Response {
	request, err := http.NewRequestWithContext(t.Context(), method, f.URL+target, strings.NewReader(body))
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/json")
	for ; len(headers) > 0; headers = headers[2:] {
		request.Header.Set(headers[0], headers[1])
	}
	response, err := f.Client().Do(request)
	require.NoError(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

// socket sends one message on a new WebSocket, and returns the bytes of all that come back.
func (f *firehose) socket(t *testing.T, target, message string) io.Reader {
	conn, _, err := websocket.Dial(t.Context(), f.URL+target, &websocket.DialOptions{HTTPClient: f.Client()})
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.CloseNow() })
	require.NoError(t, conn.Write(t.Context(), websocket.MessageText, []byte(message)))
	return websocket.NetConn(t.Context(), conn, websocket.MessageText)
}

// list joins one text for each call by commas. A # in it stands for the call's position.
func list(format string) string {
	items := make([]string, calls)
	for i := range items {
		items[i] = strings.ReplaceAll(format, "#", fmt.Sprint(i))
	}
	return strings.Join(items, ",")
}

var trpcBatch = "/trpc/" + list("page") + "?batch=1"

func TestUnreadResultsStayWithinTheBudget(t *testing.T) {
	tests := map[string]func(*testing.T, *firehose) io.Reader{
		"native batch": func(t *testing.T, f *firehose) io.Reader {
			return f.request(t, http.MethodPost, "/native", `{"batch":[`+list(`{"path":"page","type":"query"}`)+`]}`).Body
		},
		"tRPC batch": func(t *testing.T, f *firehose) io.Reader {
			return f.request(t, http.MethodGet, trpcBatch, "").Body
		},
		"tRPC streamed batch": func(t *testing.T, f *firehose) io.Reader {
			return f.request(t, http.MethodGet, trpcBatch, "", "Trpc-Accept", "application/jsonl").Body
		},
		"tRPC WebSocket": func(t *testing.T, f *firehose) io.Reader {
			return f.socket(t, "/trpc/", "["+list(`{"id":#,"method":"query","params":{"path":"page"}}`)+"]")
		},
	}
	for name, call := range tests {
		t.Run(name, func(t *testing.T) {
			f := startFirehose(t, (*httptest.Server).Start, router.WithStallTimeout(time.Hour))
			before := testkit.Heap()
			results := call(t, f)
			require.Eventually(t, func() bool { return f.ran.Load() > 0 }, testkit.Patience, time.Millisecond)
			for range 5 {
				time.Sleep(40 * time.Millisecond)
				require.Less(t, testkit.Heap()-before, 8*maxMessage)
			}
			_, err := io.CopyN(io.Discard, results, int64(calls*len(page)))
			assert.NoError(t, err, "waiting loses nothing")
		})
	}
}

func TestALargeArrayIsTheSameFromDiskAsFromMemory(t *testing.T) {
	const size = 10
	target := "/trpc/" + strings.Repeat("page,", size-1) + "page?batch=1"
	element := `{"result":{"data":"` + page + `"}}`
	want := "[" + strings.Repeat(element+",", size-1) + element + "]"
	var log testkit.Log
	f := startFirehose(t, (*httptest.Server).Start, router.WithLogger(zerolog.New(&log)))
	get := func(f *firehose) string {
		response := f.request(t, http.MethodGet, target, "")
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		assert.True(t, want == string(body))
		return response.Header.Get("ETag")
	}

	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	tag := get(f)
	assert.Equal(t, tag, get(startFirehose(t, (*httptest.Server).Start, router.WithMaxUnsent(1<<30))))
	assert.Equal(t, http.StatusNotModified, f.request(t, http.MethodGet, target, "", "If-None-Match", tag).StatusCode)
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	assert.Empty(t, left)
	assert.Empty(t, log.String())

	t.Setenv("TMPDIR", filepath.Join(folder, "missing"))
	assert.Equal(t, tag, get(f), "without a disk nothing is lost")
	assert.Contains(t, log.String(), "TMPDIR")
}

// The reader takes far less in one stall timeout than would wake the server's blocked write.
func TestASlowReaderIsKeptAndAStoppedOneDropped(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells a peer's progress")
	}
	const stall = 2 * time.Second
	plain := (*httptest.Server).Start
	secure := (*httptest.Server).StartTLS
	http2 := func(server *httptest.Server) {
		server.EnableHTTP2 = true
		server.StartTLS()
	}
	events := func(f *firehose) io.Reader { return f.request(t, http.MethodGet, "/trpc/pour", "").Body }
	download := func(f *firehose) io.Reader { return f.request(t, http.MethodGet, "/native?path=spill", "").Body }
	socket := func(f *firehose) io.Reader {
		return f.socket(t, "/native", `{"type":"subscribe","id":"a","path":"pour"}`)
	}
	tests := []struct {
		name  string
		start func(*httptest.Server)
		open  func(*firehose) io.Reader
	}{
		{"events", plain, events},
		{"events over TLS", secure, events},
		{"events over HTTP/2", http2, events},
		{"WebSocket", plain, socket},
		{"WebSocket over TLS", secure, socket},
		{"download", plain, download},
	}

	// They take turns on one goroutine, so that all share the same few seconds.
	servers := make([]*firehose, len(tests))
	readers := make([]io.Reader, len(tests))
	for i, tt := range tests {
		servers[i] = startFirehose(t, tt.start, router.WithStallTimeout(stall))
	}
	for i, tt := range tests {
		readers[i] = tt.open(servers[i])
	}
	for end := time.Now().Add(2 * stall); time.Now().Before(end); time.Sleep(stall / 20) {
		for i, tt := range tests {
			_, err := io.CopyN(io.Discard, readers[i], 32<<10)
			require.NoError(t, err, tt.name)
			require.EqualValues(t, 1, servers[i].pouring.Load(), tt.name)
		}
	}
	for i, tt := range tests {
		assert.Eventually(t, func() bool { return servers[i].pouring.Load() == 0 }, testkit.Patience, stall/20, tt.name)
	}
}
