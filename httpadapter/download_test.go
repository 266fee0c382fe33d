package httpadapter_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const fileURL = "/?path=file"

// fileHandler serves at fileURL whatever open returns.
func fileHandler(open func() procedure.File, opts ...router.Option) http.Handler {
	get := func(context.Context, procedure.None) (procedure.File, error) { return open(), nil }
	return httpadapter.New(newRouter(router.Tree{"file": procedure.Query(procedure.New(), get)}, opts...))
}

func digits() procedure.File {
	return procedure.File{Name: "digits.txt", ContentType: "text/plain", ETag: "v1", Body: strings.NewReader("0123456789")}
}

// unseekable hides all but Read.
func unseekable(text string) io.Reader { return io.MultiReader(strings.NewReader(text)) }

func TestADownloadsHeaders(t *testing.T) {
	s := serve(t, fileHandler(digits, router.WithOrigins("https://app.example")))
	r := s.get(fileURL, "Origin", "https://app.example")
	assert.Equal(t, "0123456789", r.body)
	for name, want := range map[string]string{
		"Content-Type":            "text/plain",
		"Content-Length":          "10",
		"Content-Disposition":     `attachment; filename="digits.txt"; filename*=UTF-8''digits.txt`,
		"Content-Security-Policy": "sandbox",
		"X-Content-Type-Options":  "nosniff",
		"Cache-Control":           "private, no-cache",
		"ETag":                    `"v1"`,
		"Accept-Ranges":           "bytes",
	} {
		assert.Equal(t, want, r.Header.Get(name), name)
	}
	assert.Contains(t, strings.Join(r.Header.Values("Access-Control-Expose-Headers"), ","), "Content-Disposition")

	head := s.do(http.MethodHead, fileURL, nil)
	assert.EqualValues(t, 10, head.ContentLength)
	posted := s.post("/", `{"path":"file","type":"query"}`, "If-None-Match", `"v1"`, "Range", "bytes=0-1")
	assert.Equal(t, "0123456789", posted.body)
	assert.Equal(t, "no-store", posted.Header.Get("Cache-Control"))
}

func TestWhatAnUploaderChoseStaysHarmless(t *testing.T) {
	get := func(file procedure.File) http.Header {
		return serve(t, fileHandler(func() procedure.File { return file })).get(fileURL).Header
	}
	for name, want := range map[string]string{
		"résumé 日本語 😀.pdf":        "résumé 日本語 😀.pdf",
		`a"; filename="b.exe`:     `a"; filename="b.exe`,
		"a\r\nSet-Cookie: b=100%": "aSet-Cookie: b=100%",
		"../../secret":            "secret",
	} {
		_, parameters, err := mime.ParseMediaType(get(procedure.File{Name: name}).Get("Content-Disposition"))
		require.NoError(t, err)
		assert.Equal(t, want, parameters["filename"])
	}

	tests := []struct{ declared, sent, policy string }{
		{"text/html", "text/html", "sandbox"},
		{"image/svg+xml", "image/svg+xml", "sandbox"},
		{"video/x+xml", "video/x+xml", "sandbox"},
		{"application/pdf, text/html", "application/octet-stream", "sandbox"},
		{"text/plain\r\nSet-Cookie: a=b", "application/octet-stream", "sandbox"},
		{"", "image/png", "sandbox"},
		{"application/pdf", "application/pdf", ""},
	}
	for _, tt := range tests {
		h := get(procedure.File{Name: "a.png", ContentType: tt.declared, Inline: true})
		assert.Equal(t, tt.sent, h.Get("Content-Type"))
		assert.Equal(t, tt.policy, h.Get("Content-Security-Policy"), tt.declared)
		assert.True(t, strings.HasPrefix(h.Get("Content-Disposition"), "inline;"))
	}

	for tag, want := range map[string]string{`"a"`: `"a"`, `W/"a"`: `W/"a"`, "a \"é\n": `"a%20%22%C3%A9%0A"`} {
		assert.Equal(t, want, get(procedure.File{ETag: tag}).Get("ETag"))
	}
}

func TestConditionsAndRanges(t *testing.T) {
	s := serve(t, fileHandler(digits))
	tests := []struct {
		name         string
		headers      []string
		status       int
		body, extent string
	}{
		{"unchanged", []string{"If-None-Match", `"v0", W/"v1"`}, 304, "", ""},
		{"changed", []string{"If-None-Match", `"v0"`}, 200, "0123456789", ""},
		{"a middle", []string{"Range", "bytes=2-4"}, 206, "234", "bytes 2-4/10"},
		{"one byte", []string{"Range", "bytes=0-0"}, 206, "0", "bytes 0-0/10"},
		{"the rest", []string{"Range", "bytes=7-", "If-Range", `"v1"`}, 206, "789", "bytes 7-9/10"},
		{"the end", []string{"Range", "bytes=-2"}, 206, "89", "bytes 8-9/10"},
		{"more than there is", []string{"Range", "bytes=8-99999999999999999999"}, 206, "89", "bytes 8-9/10"},
		{"the rest of another version", []string{"Range", "bytes=7-", "If-Range", `"v0"`}, 200, "0123456789", ""},
		{"several", []string{"Range", "bytes=0-1,4-5"}, 200, "0123456789", ""},
		{"backwards", []string{"Range", "bytes=5-1"}, 200, "0123456789", ""},
		{"past the end", []string{"Range", "bytes=10-"}, 416, "", "bytes */10"},
		{"only another version", []string{"If-Match", `"v0"`}, 412, "", ""},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			r := s.get(fileURL, tt.headers...)
			assert.Equal(t, tt.status, r.StatusCode)
			assert.Equal(t, tt.extent, r.Header.Get("Content-Range"))
			if tt.status < 400 {
				assert.Equal(t, tt.body, r.body)
			} else {
				assert.NotEmpty(t, r.Error.Message)
			}
		})
	}

	for name, file := range map[string]procedure.File{
		"without an ETag": {Body: strings.NewReader("0123")},
		"without Seek":    {Body: unseekable("0123"), Size: 4, ETag: "v1"},
	} {
		r := serve(t, fileHandler(func() procedure.File { return file })).get(fileURL, "Range", "bytes=1-2")
		assert.Equal(t, "0123", r.body, name)
		assert.Empty(t, r.Header.Get("Accept-Ranges"), name)
	}
}

func TestALargeFileFromDisk(t *testing.T) {
	content := bytes.Repeat([]byte("0123456"), 1<<20)
	name := filepath.Join(t.TempDir(), "large")
	require.NoError(t, os.WriteFile(name, content, 0o600))
	opened := make(chan *os.File, 2)
	s := serve(t, fileHandler(func() procedure.File {
		file, err := os.Open(name)
		assert.NoError(t, err)
		opened <- file
		return procedure.File{Body: file, ETag: "v1"}
	}))
	assert.True(t, bytes.Equal(content, []byte(s.get(fileURL).body)))
	assert.True(t, bytes.Equal(content[5:5_000_001], []byte(s.get(fileURL, "Range", "bytes=5-5000000").body)))
	assert.ErrorIs(t, testkit.Receive(t, opened).Close(), os.ErrClosed)
}

var errDisk = errors.New("the disk is on fire")

func TestAFailureBeforeTheFirstByteIsAnOrdinaryError(t *testing.T) {
	refuse := func(w io.Writer) error {
		_, _ = io.WriteString(w, "id,name\n")
		return procedure.Errorf(procedure.Conflict, "Not now")
	}
	tests := []struct {
		name, code string
		file       procedure.File
	}{
		{"a reader", "INTERNAL_ERROR", procedure.File{Body: iotest.ErrReader(errDisk), Size: 10}},
		{"a producer", "CONFLICT", procedure.File{Body: procedure.Produce(refuse)}},
		{"a wrong size", "INTERNAL_ERROR", procedure.File{Body: strings.NewReader("abc"), Size: 2}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			tt.file.ETag = "v1"
			r := serve(t, fileHandler(func() procedure.File { return tt.file })).get(fileURL)
			assert.Equal(t, tt.code, r.Error.Code)
			assert.Empty(t, r.Header.Get("Content-Disposition")+r.Header.Get("ETag"))
		})
	}
}

// swallowPanics is recovery middleware that doesn't know of http.ErrAbortHandler.
func swallowPanics(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer func() { _ = recover() }()
		next.ServeHTTP(w, r)
	})
}

func serveHTTP2(t *testing.T, h http.Handler) *httptest.Server {
	server := httptest.NewUnstartedServer(h)
	server.EnableHTTP2 = true
	server.StartTLS()
	t.Cleanup(server.Close)
	return server
}

// fetch returns what a client gets of a file before the response ends or breaks.
func fetch(t *testing.T, client *http.Client, url string) (string, error) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	require.NoError(t, err)
	response, err := client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

func TestAFailureMidwayIsNeverTakenForTheEnd(t *testing.T) {
	failLate := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			_, err := next(ctx, call)
			return nil, errors.Join(err, errDisk)
		}
	}
	broken := func() io.Reader { return io.MultiReader(unseekable("abc"), iotest.ErrReader(errDisk)) }
	tests := []struct {
		name  string
		open  func() procedure.File
		steps []procedure.Middleware
	}{
		{name: "of unknown size", open: func() procedure.File { return procedure.File{Body: broken()} }},
		{name: "after the last byte", open: func() procedure.File { return procedure.File{Body: broken(), Size: 3} }},
		{name: "too short", open: func() procedure.File { return procedure.File{Body: unseekable("abc"), Size: 4} }},
		{name: "too long", open: func() procedure.File {
			return procedure.File{Body: iotest.OneByteReader(unseekable("abcd")), Size: 3}
		}},
		{name: "in a step", open: digits, steps: []procedure.Middleware{failLate}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			var log testkit.Log
			h := fileHandler(tt.open, router.WithMiddleware(tt.steps...), router.WithLogger(zerolog.New(&log)))
			for _, h := range []http.Handler{h, swallowPanics(h)} {
				_, err := fetch(t, http.DefaultClient, serve(t, h).URL+fileURL)
				assert.ErrorIs(t, err, io.ErrUnexpectedEOF)

				secure := serveHTTP2(t, h)
				_, err = fetch(t, secure.Client(), secure.URL+fileURL)
				assert.Error(t, err, "over HTTP/2")
			}
			assert.Contains(t, log.String(), `"level":"error"`)
		})
	}
}

func TestADownloadOutlastsTheServersTimeouts(t *testing.T) {
	t.Parallel()
	half := strings.Repeat("x", 100_000)
	slowly := func(w io.Writer) error {
		_, _ = io.WriteString(w, half)
		time.Sleep(2 * serverTimeout)
		_, err := io.WriteString(w, half)
		return err
	}
	open := func() procedure.File { return procedure.File{Body: procedure.Produce(slowly)} }
	s := serveWithTimeouts(t, fileHandler(open))
	assert.Len(t, s.get(fileURL).body, 2*len(half))
}

func TestAStalledDownloadIsDropped(t *testing.T) {
	ended := make(chan error, 1)
	endless := func(w io.Writer) error {
		for {
			if _, err := w.Write(make([]byte, 64<<10)); err != nil {
				ended <- err
				return err
			}
		}
	}
	var log testkit.Log
	h := fileHandler(func() procedure.File { return procedure.File{Body: procedure.Produce(endless)} },
		router.WithStallTimeout(100*time.Millisecond), router.WithLogger(zerolog.New(&log).Level(zerolog.WarnLevel)))

	conn := serve(t, h).dial()
	conn.send("GET " + fileURL + " HTTP/1.1\r\nHost: a\r\n\r\n")
	assert.Error(t, testkit.Receive(t, ended))

	secure := serveHTTP2(t, h)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, secure.URL+fileURL, nil)
	require.NoError(t, err)
	response, err := secure.Client().Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	assert.Error(t, testkit.Receive(t, ended), "over HTTP/2")
	assert.Empty(t, log.String(), "a caller's stall is no fault of the server's")
}

// In HTTP/1.0, which nginx speaks unless it is told otherwise, a plain close is how a body ends.
func TestACutInHTTP10IsAReset(t *testing.T) {
	conn := serve(t, fileHandler(func() procedure.File {
		return procedure.File{Body: io.MultiReader(unseekable("abc"), iotest.ErrReader(errDisk))}
	})).dial()
	conn.send("GET " + fileURL + " HTTP/1.0\r\n\r\n")
	_, err := io.ReadAll(conn)
	assert.ErrorIs(t, err, syscall.ECONNRESET)
}
