package httpadapter_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type attachment struct {
	Note  string           `json:"note,omitempty"`
	Files []procedure.File `json:"files" validate:"min=1"`
	Cover *procedure.File  `json:"cover"`
}

// attach answers with the note, and with each file as "name|type|content".
func attach(_ context.Context, in attachment) ([]string, error) {
	files := in.Files
	if in.Cover != nil {
		files = append(files, *in.Cover)
	}
	seen := []string{in.Note}
	for _, file := range files {
		content, err := io.ReadAll(file.Body)
		if err != nil {
			return nil, err
		}
		seen = append(seen, file.Name+"|"+file.ContentType+"|"+string(content))
	}
	return seen, nil
}

func refuseAll(procedure.Handler) procedure.Handler {
	return func(context.Context, *procedure.Call) (any, error) {
		return nil, procedure.Errorf(procedure.Unauthorized, "Sign in")
	}
}

func uploadRouter(opts ...router.Option) *router.Router {
	cookie := func(ctx context.Context, _ attachment) (string, error) {
		return procedure.CallOf(ctx).Header().Get("Cookie"), nil
	}
	spell := func(ctx context.Context, in attachment, out *procedure.Stream[[]string]) error {
		seen, err := attach(ctx, in)
		if err != nil {
			return err
		}
		return out.Send(seen)
	}
	plain := func(context.Context, procedure.None) (bool, error) { return true, nil }
	return newRouter(router.Tree{
		"attach":  procedure.Mutation(procedure.New(), attach),
		"small":   procedure.Mutation(procedure.New(), attach, procedure.WithMaxUpload(1000)),
		"private": procedure.Mutation(procedure.New().Use(refuseAll), attach),
		"cookie":  procedure.Mutation(procedure.New(), cookie),
		"spell":   procedure.StreamingMutation(procedure.New(), spell),
		"plain":   procedure.Mutation(procedure.New(), plain),
	}, opts...)
}

// newRouter returns a router that logs nothing, unless an option gives it a logger.
func newRouter(tree router.Tree, opts ...router.Option) *router.Router {
	return router.Must(tree, append([]router.Option{router.WithLogger(zerolog.Nop())}, opts...)...)
}

const formType = "multipart/form-data; boundary=cut"

func form(parts ...string) string { return strings.Join(parts, "") + "--cut--\r\n" }

func textPart(field, text string) string {
	return "--cut\r\nContent-Disposition: form-data; name=\"" + field + "\"\r\n\r\n" + text + "\r\n"
}

func filePart(field, name, content string) string {
	return "--cut\r\nContent-Disposition: form-data; name=\"" + field + "\"; filename=\"" + name + "\"\r\n" +
		"Content-Type: text/plain\r\n\r\n" + content + "\r\n"
}

func (s site) upload(target, body string, headers ...string) reply {
	s.t.Helper()
	return s.post(target, body, append([]string{"Content-Type", formType}, headers...)...)
}

func TestUploads(t *testing.T) {
	s := serve(t, httpadapter.New(uploadRouter()))
	note := textPart("input", `{"note":"hi"}`)
	file := filePart("files", "a.txt", "one")
	large := strings.Repeat("0123456789", 100_000)
	tests := []struct {
		name, body string
		want       []string
	}{
		{"input first", form(note, file), []string{"hi", "a.txt|text/plain|one"}},
		{"input last", form(file, note), []string{"hi", "a.txt|text/plain|one"}},
		{"no input", form(file), []string{"", "a.txt|text/plain|one"}},
		{"input as a blob", form(filePart("input", "blob", `{"note":"hi"}`), file), []string{"hi", "a.txt|text/plain|one"}},
		{"no last line break", strings.TrimSpace(form(file)), []string{"", "a.txt|text/plain|one"}},
		{"an empty picker", form(file, filePart("cover", "", "")), []string{"", "a.txt|text/plain|one"}},
		{"an empty file", form(filePart("files", "a", "")), []string{"", "a|text/plain|"}},
		{"no name", form(filePart("files", "", "x")), []string{"", "file|text/plain|x"}},
		{"a path", form(filePart("files", `../C:\dir\é 日本.txt`, "x")), []string{"", "é 日本.txt|text/plain|x"}},
		{"a backslash at the end", form(filePart("files", `a\`, "x")), []string{"", "file|text/plain|x"}},
		{"a browser's escapes", form(filePart("files", "%22a%22%0D%0A 5%.txt", "x")), []string{"", `"a" 5%.txt|text/plain|x`}},
		{
			"files past the memory",
			form(filePart("cover", "c", large), file, filePart("files", "b", large)),
			[]string{"", "a.txt|text/plain|one", "b|text/plain|" + large, "c|text/plain|" + large},
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			r := s.upload("/?path=attach", tt.body)
			require.Equal(t, http.StatusOK, r.StatusCode, r.Error.Message)
			var got []string
			require.NoError(t, json.Unmarshal(r.Data, &got))
			assert.Equal(t, tt.want, got)
			assert.False(t, r.Close, "the connection is good for another request")
		})
	}

	perProcedure := serve(t, httpadapter.NewPerProcedure(uploadRouter()))
	assert.JSONEq(t, `["","a.txt|text/plain|one"]`, string(perProcedure.upload("/attach", form(file)).Data))
	assert.Contains(t, s.upload("/?path=spell", form(file)).body, `{"type":"data","data":["","a.txt|text/plain|one"]}`)
}

func TestFaultyUploads(t *testing.T) {
	s := serve(t, httpadapter.New(uploadRouter()))
	file := filePart("files", "a", "one")
	input := textPart("input", "{}")
	encoded := strings.Replace(file, "Content-Type", "Content-Transfer-Encoding: base64\r\nContent-Type", 1)
	tooLarge := form(filePart("files", "a", strings.Repeat("x", 1001)))
	tests := []struct {
		name   string
		reply  reply
		status int
		says   string
	}{
		{"no path", s.upload("/", form(file)), 415, "?path="},
		{"an unknown path", s.upload("/?path=gone", form(file)), 404, "UNKNOWN_PROCEDURE"},
		{"no files in the input", s.upload("/?path=plain", form(file)), 415, "takes no files"},
		{"compressed", s.upload("/?path=attach", form(file), "Content-Encoding", "gzip"), 415, "uncompressed"},
		{"no boundary", s.post("/?path=attach", form(file), "Content-Type", "multipart/form-data"), 400, "no boundary"},
		{"a missing file", s.upload("/?path=attach", form(input)), 400, `"path":["files"]`},
		{"an unknown part", s.upload("/?path=attach", form(file, filePart("other", "a", "x"))), 400, "other"},
		{"a text part", s.upload("/?path=attach", form(file, textPart("note", "hi"))), 400, "is no file"},
		{"a part in base64", s.upload("/?path=attach", form(encoded)), 400, "is in base64"},
		{"two inputs", s.upload("/?path=attach", form(input, input, file)), 400, "repeated"},
		{"a nameless part", s.upload("/?path=attach", form("--cut\r\n\r\nx\r\n")), 400, "Content-Disposition"},
		{"a huge header", s.upload("/?path=attach", form(filePart("files", strings.Repeat("n", 1e5), ""))), 400, "65536"},
		{"too many files", s.upload("/?path=attach", form(strings.Repeat(file, 1001))), 413, "1000 files"},
		{"too many parts", s.upload("/?path=attach", form(strings.Repeat(filePart("f", "", ""), 2001))), 413, "2000 parts"},
		{"too large", s.upload("/?path=small", tooLarge), 413, "1000 bytes"},
		{
			"too large, in chunks",
			s.do(http.MethodPost, "/?path=small", io.MultiReader(strings.NewReader(tooLarge)), "Content-Type", formType),
			413, "1000 bytes",
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, tt.status, tt.reply.StatusCode)
			assert.Contains(t, tt.reply.body, tt.says)
		})
	}
}

func TestAFormThatIsCutAnywhereIsRefused(t *testing.T) {
	s := serve(t, httpadapter.New(uploadRouter()))
	whole := strings.TrimSpace(form(filePart("files", "a", "one"), filePart("files", "b", "two")))
	for end := range len(whole) {
		assert.Equal(t, "PARSE_ERROR", s.upload("/?path=attach", whole[:end]).Error.Code, "%q", whole[:end])
	}
}

func TestUploadsKeepToTheListOfOrigins(t *testing.T) {
	s := serve(t, httpadapter.New(uploadRouter(router.WithOrigins("https://app.example"))))
	send := func(headers ...string) reply {
		return s.upload("/?path=cookie", form(filePart("files", "a", "x")), append(headers, "Cookie", "id=7")...)
	}
	assert.JSONEq(t, `"id=7"`, string(send().Data))
	assert.JSONEq(t, `"id=7"`, string(send("Origin", s.URL).Data))
	assert.JSONEq(t, `"id=7"`, string(send("Origin", "http://dev.example", "Sec-Fetch-Site", "same-origin").Data))
	assert.JSONEq(t, `""`, string(send("Origin", "https://app.example").Data), "it is listed without credentials")
	assert.Equal(t, "FORBIDDEN", send("Origin", "https://other.example", "Sec-Fetch-Site", "same-site").Error.Code)
	assert.Equal(t, "FORBIDDEN", send("Origin", "null").Error.Code)
}

// A rawConn is a connection on which a test writes its requests by hand.
type rawConn struct {
	net.Conn
	t  *testing.T
	in *bufio.Reader
}

func (s site) dial() rawConn {
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close() })
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(testkit.Patience)))
	return rawConn{Conn: conn, t: s.t, in: bufio.NewReader(conn)}
}

func (c rawConn) send(text string) {
	_, err := io.WriteString(c, text)
	require.NoError(c.t, err)
}

func (c rawConn) beginUpload(path string, length int) {
	c.send(fmt.Sprintf("POST /?path=%s HTTP/1.1\r\nHost: a\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n",
		path, formType, length))
}

// reply returns the status and the body of the next response, in one line.
func (c rawConn) reply() string {
	response, err := http.ReadResponse(c.in, nil)
	require.NoError(c.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(c.t, err)
	return fmt.Sprint(response.StatusCode, " ", string(body))
}

func TestARefusalDoesNotWaitForTheUpload(t *testing.T) {
	s := serve(t, httpadapter.New(uploadRouter(router.WithStallTimeout(time.Hour))))
	for path, want := range map[string]string{"small": "413 ", "private": "401 ", "plain": "415 "} {
		conn := s.dial()
		conn.beginUpload(path, 5000)
		assert.Contains(t, conn.reply(), want)
	}
}

func TestAStalledUploadIsDropped(t *testing.T) {
	conn := serve(t, httpadapter.New(uploadRouter(router.WithStallTimeout(100*time.Millisecond)))).dial()
	conn.beginUpload("attach", 5000)
	conn.send(filePart("files", "a", "the beginning"))
	assert.Contains(t, conn.reply(), "nothing of it came for 100ms")
	_, err := conn.in.ReadByte()
	assert.ErrorIs(t, err, io.EOF)
}

// serverTimeout is that of a server which transfers must outlast.
const serverTimeout = 200 * time.Millisecond

func serveWithTimeouts(t *testing.T, h http.Handler) site {
	server := httptest.NewUnstartedServer(h)
	server.Config.ReadHeaderTimeout = testkit.Patience
	server.Config.IdleTimeout = testkit.Patience
	server.Config.ReadTimeout = serverTimeout
	server.Config.WriteTimeout = serverTimeout
	server.Start()
	t.Cleanup(server.Close)
	return site{URL: server.URL, t: t}
}

func TestAnUploadOutlastsTheServersTimeouts(t *testing.T) {
	t.Parallel()
	conn := serveWithTimeouts(t, httpadapter.New(uploadRouter())).dial()
	body := form(filePart("files", "a", "slow"))
	conn.beginUpload("attach", len(body))
	conn.send(body[:20])
	time.Sleep(2 * serverTimeout)
	conn.send(body[20:])
	assert.Equal(t, `200 {"ok":true,"data":["","a|text/plain|slow"]}`, conn.reply())
}

func TestUploadsOverHTTP2(t *testing.T) {
	server := serveHTTP2(t, httpadapter.New(uploadRouter(router.WithStallTimeout(time.Second))))
	send := func(body io.Reader) string {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL+"/?path=attach", body)
		require.NoError(t, err)
		request.Header.Set("Content-Type", formType)
		response, err := server.Client().Do(request)
		require.NoError(t, err)
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		return string(text)
	}
	assert.Contains(t, send(strings.NewReader(form(filePart("files", "a", "one")))), "a|text/plain|one")

	silent, writer := io.Pipe()
	defer writer.Close()
	assert.Contains(t, send(silent), "nothing of it came for 1s")
}

func TestLeavingAfterAnUploadEndsTheHandlersContext(t *testing.T) {
	states := make(chan string, 2)
	wait := func(ctx context.Context, _ attachment) (bool, error) {
		states <- "running"
		<-ctx.Done()
		states <- "ended"
		return false, ctx.Err()
	}
	conn := serve(t, httpadapter.New(newRouter(router.Tree{"wait": procedure.Mutation(procedure.New(), wait)}))).dial()
	body := form(filePart("files", "a", "x")) + strings.Repeat("an epilogue ", 10_000)
	conn.beginUpload("wait", len(body))
	conn.send(body)
	require.Equal(t, "running", testkit.Receive(t, states))
	require.NoError(t, conn.Close())
	assert.Equal(t, "ended", testkit.Receive(t, states))
}

func TestAnUploadThatMiddlewareHasReadIsExplained(t *testing.T) {
	rpc := httpadapter.New(uploadRouter())
	s := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.FormValue("csrf")
		rpc.ServeHTTP(w, r)
	}))
	assert.Contains(t, s.upload("/?path=attach", form(filePart("files", "a", "x"))).Error.Message, "FormValue")
}

func FuzzUpload(f *testing.F) {
	f.Add([]byte(form(textPart("input", `{"note":"hi"}`), filePart("files", "a.txt", "one"))))
	f.Add([]byte(form(filePart("cover", "", ""), filePart("files", `..\%22é%0A`, "\r\n--cu"))))
	f.Add([]byte("--cut\nContent-Disposition: form-data; name=files; filename*=UTF-8''%2F%00\n" +
		"Content-Transfer-Encoding: quoted-printable\n\n=41\n--cut--\n"))
	check := func(_ context.Context, in attachment) (bool, error) {
		for _, file := range in.Files {
			size, err := io.Copy(io.Discard, file.Body)
			if err != nil || size != file.Size || file.Name == "" || strings.ContainsAny(file.Name, "/\\\r\n\x00") {
				return false, fmt.Errorf("file %q of %d bytes has %d: %w", file.Name, file.Size, size, err)
			}
		}
		return true, nil
	}
	handler := httpadapter.New(newRouter(router.Tree{"check": procedure.Mutation(procedure.New(), check)}))
	f.Fuzz(func(t *testing.T, body []byte) {
		r := httptest.NewRequest(http.MethodPost, "/?path=check", bytes.NewReader(body))
		r.Header.Set("Content-Type", formType)
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, r)
		require.True(t, json.Valid(w.Body.Bytes()))
		require.Contains(t, []int{200, 400, 413}, w.Code, w.Body.String())
		if w.Code == http.StatusOK {
			require.Contains(t, string(body), "--cut--", "a form without its end was taken for whole")
		}
	})
}
