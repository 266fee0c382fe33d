package httpadapter_test

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const askBody = `{"path":"ask","type":"mutation"}`

// A teller is a streaming mutation that sends what the test tells it to.
type teller struct {
	words chan string // closing it ends the stream, and so does "fail"
	ended chan error
}

func newTeller(opts ...router.Option) (teller, *router.Router) {
	tell := teller{words: make(chan string, 2), ended: make(chan error, 1)}
	return tell, newRouter(router.Tree{"ask": procedure.StreamingMutation(procedure.New(), tell.run)}, opts...)
}

func (tell teller) run(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
	for {
		select {
		case <-ctx.Done():
			tell.ended <- ctx.Err()
			return ctx.Err()
		case word, more := <-tell.words:
			if !more {
				return nil
			}
			if word == "fail" {
				return procedure.Errorf(procedure.Conflict, "No more")
			}
			if err := out.Send(word); err != nil {
				return err
			}
		}
	}
}

// A lineReader is a response that a test reads as it arrives.
type lineReader struct {
	*http.Response
	t  *testing.T
	in *bufio.Reader
}

func (s site) open(target, body string) lineReader {
	ctx, cancel := context.WithTimeout(s.t.Context(), testkit.Patience)
	s.t.Cleanup(cancel)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL+target, strings.NewReader(body))
	require.NoError(s.t, err)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request) //nolint:bodyclose // the cleanup does
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return lineReader{Response: response, t: s.t, in: bufio.NewReader(response.Body)}
}

// next returns the next line that isn't blank, or "" at a proper end.
func (r lineReader) next() string {
	r.t.Helper()
	for {
		line, err := r.in.ReadString('\n')
		if line == "" {
			require.ErrorIs(r.t, err, io.EOF)
			return ""
		}
		if line != "\n" {
			return strings.TrimSuffix(line, "\n")
		}
	}
}

// nextEvent is next without the keep-alives.
func (r lineReader) nextEvent() string {
	r.t.Helper()
	for {
		if line := r.next(); line != ": ping" {
			return line
		}
	}
}

func TestAStreamsValuesArriveOneByOne(t *testing.T) {
	t.Parallel()
	tell, app := newTeller()
	tell.words <- "a\nb"
	r := serveWithTimeouts(t, httpadapter.New(app)).open("/", askBody)
	assert.Equal(t, "text/event-stream", r.Header.Get("Content-Type"))
	assert.Equal(t, "no-store, no-transform", r.Header.Get("Cache-Control"))
	assert.Equal(t, `data: {"type":"data","data":"a\nb"}`, r.next())

	time.Sleep(2 * serverTimeout)
	tell.words <- "c"
	assert.Equal(t, `data: {"type":"data","data":"c"}`, r.next())
	close(tell.words)
	assert.Equal(t, `data: {"type":"complete"}`, r.next())
	assert.Empty(t, r.next())
}

func TestAStreamsErrorIsOrdinaryUntilItsFirstValue(t *testing.T) {
	tell, app := newTeller()
	s := serve(t, httpadapter.New(app))
	tell.words <- "fail"
	assert.Equal(t, http.StatusConflict, s.post("/", askBody).StatusCode)

	tell.words <- "a"
	tell.words <- "fail"
	assert.Equal(t, `data: {"type":"data","data":"a"}`+"\n\n"+
		`data: {"type":"error","error":{"code":"CONFLICT","message":"No more"}}`+"\n\n", s.post("/", askBody).body)

	close(tell.words)
	assert.Equal(t, `data: {"type":"complete"}`+"\n\n", s.post("/", askBody).body)
	assert.Equal(t, "METHOD_MISMATCH", s.get("/?path=ask").Error.Code)
}

func TestSilenceIsBridgedAndLeavingEndsTheHandler(t *testing.T) {
	tell, app := newTeller(router.WithPingTimeout(40 * time.Millisecond))
	r := serve(t, httpadapter.NewPerProcedure(app)).open("/ask", "")
	assert.Equal(t, ": ping", r.next())
	assert.Equal(t, ": ping", r.next())
	require.NoError(t, r.Body.Close())
	assert.ErrorIs(t, testkit.Receive(t, tell.ended), context.Canceled)
}

func TestShutdownLetsAStreamFinish(t *testing.T) {
	tell, app := newTeller()
	s := serve(t, httpadapter.New(app))
	tell.words <- "a"
	r := s.open("/", askBody)
	require.Contains(t, r.next(), `"a"`)

	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, app.Shutdown(impatient), context.Canceled, "it has the stream to wait for")
	assert.Equal(t, "UNAVAILABLE", s.post("/", askBody).Error.Code)

	tell.words <- "b"
	close(tell.words)
	assert.Contains(t, r.next(), `"b"`)
	assert.Contains(t, r.next(), "complete")
	assert.NoError(t, app.Shutdown(t.Context()))
}

func TestADeadlineOfHTTPMiddlewareEndsAStreamInError(t *testing.T) {
	_, app := newTeller(router.WithPingTimeout(20 * time.Millisecond))
	rpc := httpadapter.New(app)
	s := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 100*time.Millisecond)
		defer cancel()
		rpc.ServeHTTP(w, r.WithContext(ctx))
	}))
	assert.Contains(t, s.open("/", askBody).nextEvent(), `"code":"TIMEOUT"`)
}
