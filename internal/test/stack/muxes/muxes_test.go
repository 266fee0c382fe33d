package muxes_test

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	chimiddleware "github.com/go-chi/chi/v5/middleware"
	"github.com/labstack/echo/v4"
	echomiddleware "github.com/labstack/echo/v4/middleware"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) {
	gin.SetMode(gin.ReleaseMode)
	goleak.VerifyTestMain(m)
}

// tenantKey is the context key of a function that asks the mux's own, reused state for the URL's tenant.
type tenantKey struct{}

func withTenant(r *http.Request, tenant func() string) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), tenantKey{}, tenant))
}

// stacks mount a handler at /t/{tenant}/rpc, as each framework's manual would.
var stacks = map[string]func(rpc http.Handler) http.Handler{
	"chi with Compress":   inChi,
	"Gin":                 inGin,
	"Gin around otelhttp": func(rpc http.Handler) http.Handler { return inGin(otelhttp.NewHandler(rpc, "rpc")) },
	"Echo with Gzip":      inEcho,
	"otelhttp around chi": func(rpc http.Handler) http.Handler { return otelhttp.NewHandler(inChi(rpc), "rpc") },
}

func inChi(rpc http.Handler) http.Handler {
	mux := chi.NewRouter()
	mux.Use(chimiddleware.Recoverer, chimiddleware.Timeout(time.Minute))
	mux.Use(chimiddleware.Compress(5, "text/*", "application/*"))
	mux.HandleFunc("/t/{tenant}/rpc", func(w http.ResponseWriter, r *http.Request) {
		rpc.ServeHTTP(w, withTenant(r, func() string { return chi.URLParam(r, "tenant") }))
	})
	return mux
}

func inGin(rpc http.Handler) http.Handler {
	mux := gin.New()
	mux.Use(gin.RecoveryWithWriter(io.Discard))
	mux.Any("/t/:tenant/rpc", func(c *gin.Context) {
		rpc.ServeHTTP(c.Writer, withTenant(c.Request, func() string { return c.Param("tenant") }))
	})
	return mux
}

func inEcho(rpc http.Handler) http.Handler {
	mux := echo.New()
	mux.Use(echomiddleware.Recover(), echomiddleware.Gzip())
	mux.Any("/t/:tenant/rpc", func(c echo.Context) error {
		rpc.ServeHTTP(c.Response(), withTenant(c.Request(), func() string { return c.Param("tenant") }))
		return nil
	})
	return mux
}

// A service is a router inside one of the stacks.
type service struct {
	*httptest.Server
	t       *testing.T
	ctx     context.Context
	proceed chan struct{} // closing it lets "ask" and "slow" finish
}

var rows = strings.Repeat("1,User 1\n", 20_000)

func (s *service) tree() router.Tree {
	tenant := func(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		return out.Send(ctx.Value(tenantKey{}).(func() string)())
	}
	slow := func(ctx context.Context, wait bool) (bool, error) {
		if wait {
			select {
			case <-s.proceed:
			case <-ctx.Done():
			}
		}
		return wait, nil
	}
	ask := func(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		err := out.Send("first")
		_, _ = slow(ctx, true)
		return err
	}
	export := func(_ context.Context, fail bool) (procedure.File, error) {
		return procedure.File{Name: "rows.csv", ContentType: "text/csv", Body: procedure.Produce(func(w io.Writer) error {
			_, err := io.WriteString(w, rows)
			if fail {
				return errors.New("the database has gone")
			}
			return err
		})}, nil
	}
	stored := func(context.Context, procedure.None) (procedure.File, error) {
		return procedure.File{ContentType: "text/csv", ETag: "v1", Body: strings.NewReader(rows)}, nil
	}
	measure := func(_ context.Context, in struct{ File procedure.File }) (int64, error) { return in.File.Size, nil }
	base := procedure.New()
	return router.Tree{
		"tenant":  procedure.Subscription(base, tenant),
		"slow":    procedure.Query(base, slow),
		"ask":     procedure.StreamingMutation(base, ask),
		"export":  procedure.Query(base, export),
		"stored":  procedure.Query(base, stored),
		"measure": procedure.Mutation(base, measure),
	}
}

func inEachStack(t *testing.T, test func(t *testing.T, s *service)) {
	for name, mount := range stacks {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
			defer cancel()
			s := &service{t: t, ctx: ctx, proceed: make(chan struct{})}
			app := router.Must(s.tree(), router.WithLogger(zerolog.Nop()))
			s.Server = httptest.NewServer(mount(httpadapter.New(app)))
			t.Cleanup(s.Close)
			test(t, s)
		})
	}
}

// do sends a request that accepts gzip. Headers come as names and values in turn.
func (s *service) do(method, target string, body io.Reader, headers ...string) *bufio.Reader {
	request, err := http.NewRequestWithContext(s.ctx, method, s.URL+target, body)
	require.NoError(s.t, err)
	request.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := s.Client().Do(request) //nolint:bodyclose // the cleanup does
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return bufio.NewReader(response.Body)
}

func (s *service) all(body io.Reader) string {
	text, err := io.ReadAll(body)
	require.NoError(s.t, err)
	return string(text)
}

func TestASocketKeepsItsOwnURLParameter(t *testing.T) {
	inEachStack(t, func(t *testing.T, s *service) {
		for range 10 {
			options := &websocket.DialOptions{HTTPHeader: http.Header{"Accept-Encoding": {"gzip"}}}
			conn, _, err := websocket.Dial(s.ctx, s.URL+"/t/acme/rpc", options) //nolint:bodyclose // Dial does
			require.NoError(t, err)
			s.all(s.do(http.MethodGet, "/t/globex/rpc?path=slow&input=false", nil))

			require.NoError(t, conn.Write(s.ctx, websocket.MessageText, []byte(`{"type":"subscribe","id":"a","path":"tenant"}`)))
			_, message, err := conn.Read(s.ctx)
			require.NoError(t, err)
			assert.JSONEq(t, `{"type":"data","id":"a","data":"acme"}`, string(message))
			require.NoError(t, conn.Close(websocket.StatusNormalClosure, ""))
		}
	})
}

func TestStreamsAndBatchesAreNotHeldBack(t *testing.T) {
	const batch = `{"batch":[{"path":"slow","type":"query","input":true},{"path":"slow","type":"query","input":false}]}`
	inEachStack(t, func(t *testing.T, s *service) {
		events := s.do(http.MethodPost, "/t/acme/rpc", strings.NewReader(`{"path":"ask","type":"mutation"}`))
		first, err := events.ReadString('\n')
		require.NoError(t, err)
		assert.Contains(t, first, `"first"`)

		lines := s.do(http.MethodPost, "/t/acme/rpc", strings.NewReader(batch))
		first, err = lines.ReadString('\n')
		require.NoError(t, err)
		assert.Contains(t, first, `"index":1`)

		close(s.proceed)
		assert.Contains(t, s.all(events), `"complete"`)
		assert.Contains(t, s.all(lines), `"index":0`)
	})
}

func TestFiles(t *testing.T) {
	inEachStack(t, func(t *testing.T, s *service) {
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		part, err := form.CreateFormFile("File", "rows.csv")
		require.NoError(t, err)
		_, err = io.WriteString(part, rows)
		require.NoError(t, errors.Join(err, form.Close()))
		uploaded := s.do(http.MethodPost, "/t/acme/rpc?path=measure", &body, "Content-Type", form.FormDataContentType())
		assert.JSONEq(t, `{"ok":true,"data":180000}`, s.all(uploaded))

		assert.Len(t, s.all(s.do(http.MethodGet, "/t/acme/rpc?path=export&input=false", nil)), len(rows))
		assert.Len(t, s.all(s.do(http.MethodGet, "/t/acme/rpc?path=stored", nil)), len(rows))
		assert.Equal(t, "User", s.all(s.do(http.MethodGet, "/t/acme/rpc?path=stored", nil, "Range", "bytes=2-5")))

		_, err = io.ReadAll(s.do(http.MethodGet, "/t/acme/rpc?path=export&input=true", nil))
		assert.ErrorIs(t, err, io.ErrUnexpectedEOF, "recovery and compression must not finish a cut download")
	})
}
