package httpadapter_test

import (
	"context"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

var idle = flag.Duration("nginx-idle", 4*time.Second, "nginx's idle timeout and the router's ping timeout; both default to 1m outside this test")

// startNginx runs the configuration in the docs, in front of upstream, and returns its URL.
func startNginx(t *testing.T, upstream string) string {
	program, dir := testkit.Program(t, "nginx"), t.TempDir()
	page, err := os.ReadFile(filepath.Join(testkit.Root(), "docs", "deployment.md"))
	require.NoError(t, err)
	_, documented, _ := strings.Cut(string(page), "```nginx\n")
	documented, _, _ = strings.Cut(documented, "```")

	addr := testkit.FreeAddr(t)
	config := fmt.Sprintf("daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off; proxy_read_timeout %dms;\n", idle.Milliseconds())
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += kind + "_temp_path " + kind + ";\n"
	}
	config += strings.NewReplacer("/var/cache/nginx/rpc", "cache", "127.0.0.1:8080", upstream, "listen 80", "listen "+addr).Replace(documented) + "}"
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(config), 0o600))

	nginx := exec.CommandContext(t.Context(), program, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	nginx.Stderr = t.Output()
	require.NoError(t, nginx.Start())
	t.Cleanup(func() { _ = nginx.Wait() })
	require.Eventually(t, func() bool {
		conn, err := net.Dial("tcp", addr)
		return err == nil && conn.Close() == nil
	}, testkit.Patience, 10*time.Millisecond)
	return "http://" + addr
}

func TestBehindNginx(t *testing.T) {
	t.Parallel()
	var reached atomic.Int64
	rpc := httpadapter.New(testRouter(t, router.WithPingTimeout(*idle)))
	s := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		reached.Add(1)
		rpc.ServeHTTP(w, r)
	}))
	s.URL = startNginx(t, strings.TrimPrefix(s.URL, "http://"))
	defer http.DefaultClient.CloseIdleConnections()

	const cached = `/api/rpc?path=users.get&input={"id":"1"}`
	assert.Equal(t, s.get(cached).body, s.get(cached).body)
	assert.EqualValues(t, 1, reached.Load(), "the second reply came from nginx")

	zipped := s.get("/api/rpc?path=users.list")
	require.True(t, zipped.Uncompressed)
	require.True(t, strings.HasPrefix(zipped.Header.Get("ETag"), "W/"))
	assert.Equal(t, http.StatusNotModified, s.get("/api/rpc?path=users.list", "If-None-Match", zipped.Header.Get("ETag")).StatusCode)

	ctx, cancel := context.WithTimeout(t.Context(), *idle+testkit.Patience)
	defer cancel()
	conn, _, err := websocket.Dial(ctx, s.URL+"/api/rpc", &websocket.DialOptions{HTTPHeader: http.Header{"Origin": {s.URL}}})
	require.NoError(t, err)
	defer conn.CloseNow() //nolint:errcheck // the test is over
	require.NoError(t, conn.Write(ctx, websocket.MessageText,
		fmt.Appendf(nil, `{"type":"subscribe","id":"a","path":"ticks.count","input":{"n":2,"everyMs":%d}}`, idle.Milliseconds()*5/4)))
	for _, want := range []string{`{"n":1}`, `{"n":2}`} {
		_, message, err := conn.Read(ctx)
		require.NoError(t, err)
		assert.Contains(t, string(message), want)
	}
}

func behindNginx(t *testing.T, h http.Handler) site {
	s := serve(t, h)
	s.URL = startNginx(t, strings.TrimPrefix(s.URL, "http://"))
	t.Cleanup(http.DefaultClient.CloseIdleConnections)
	return s
}

func TestNginxKeepsNoCallersPartialReply(t *testing.T) {
	public := procedure.WithCache(procedure.CachePolicy{Public: true, MaxAge: time.Minute})
	text := func(context.Context, procedure.None) (string, error) { return "all", nil }
	file := func(context.Context, procedure.None) (procedure.File, error) { return digits(), nil }
	rpc := httpadapter.New(newRouter(router.Tree{
		"text": procedure.Query(procedure.New(), text, public),
		"file": procedure.Query(procedure.New(), file, public),
	}))
	s := behindNginx(t, rpc)

	tag := serve(t, rpc).get("/?path=text").Header.Get("ETag")
	assert.Equal(t, http.StatusNotModified, s.get("/api/rpc?path=text", "If-None-Match", tag).StatusCode)
	assert.JSONEq(t, `"all"`, string(s.get("/api/rpc?path=text").Data))

	assert.Equal(t, "234", s.get("/api/rpc?path=file", "Range", "bytes=2-4").body)
	assert.Equal(t, "0123456789", s.get("/api/rpc?path=file").body)
}

func TestFilesThroughNginx(t *testing.T) {
	content := strings.Repeat("x", 5<<20)
	uploads := behindNginx(t, httpadapter.New(uploadRouter()))
	uploaded := uploads.upload("/api/rpc?path=attach", form(filePart("files", "a", content)))
	assert.Len(t, uploaded.Data, len(`["","a|text/plain|"]`)+len(content))

	s := behindNginx(t, fileHandler(func() procedure.File {
		broken := io.MultiReader(unseekable(content), iotest.ErrReader(errDisk))
		return procedure.File{ContentType: "application/json", Body: broken}
	}))
	_, err := fetch(t, http.DefaultClient, s.URL+"/api/rpc?path=file")
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestAStreamThroughNginx(t *testing.T) {
	t.Parallel()
	tell, app := newTeller(router.WithPingTimeout(*idle))
	tell.words <- "a"
	r := behindNginx(t, httpadapter.New(app)).open("/api/rpc", askBody)
	assert.Contains(t, r.nextEvent(), `"a"`)
	time.Sleep(*idle * 5 / 4)
	close(tell.words)
	assert.Contains(t, r.nextEvent(), "complete")
}
