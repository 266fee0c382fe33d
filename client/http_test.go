package client_test

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestNewRefuses(t *testing.T) {
	for _, endpoint := range []string{"", "/api/rpc", "localhost:8080", "ws://localhost", "http://%"} {
		_, err := client.New(endpoint)
		require.ErrorContains(t, err, "http or https URL", endpoint)
	}
	for name, option := range map[string]client.Option{
		"WithRetry":        client.WithRetry(client.Backoff{Attempts: 1}),
		"WithReconnect":    client.WithReconnect(client.Backoff{Attempts: 1, Delay: time.Second}),
		"WithPingInterval": client.WithPingInterval(-1),
		"WithMaxMessage":   client.WithMaxMessage(0),
		"WithMaxBacklog":   client.WithMaxBacklog(0),
	} {
		_, err := client.New("http://localhost", option)
		require.ErrorContains(t, err, name)
	}
}

func TestImportsNoTransport(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), testkit.Program(t, "go"), "list", "-deps", ".").Output()
	require.NoError(t, err)
	assert.NotRegexp(t, `treerpc/(router|httpadapter|ws|dialect|internal/(engine|session|web))`, string(out))
}

func TestQueryGoesByGetOrPostBySize(t *testing.T) {
	s := startServer(t, api.Stores{})
	plain, posting := connect(t, s.url+"?tenant=a"), connect(t, s.url+"?tenant=a", client.WithPostQueries())
	tests := []struct {
		name, text, method string
		client             *client.Client
	}{
		{"awkward", "a+b &=;%#😀", http.MethodGet, plain},
		{"longest", strings.Repeat("a", 1498), http.MethodGet, plain},
		{"long input", strings.Repeat("a", 1499), http.MethodPost, plain},
		{"long URL", strings.Repeat("語", 500), http.MethodPost, plain},
		{"asked for", "a", http.MethodPost, posting},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got, err := client.Query[string](t.Context(), tt.client, "echo", tt.text)
			require.NoError(t, err)
			assert.Equal(t, tt.text, got)
			assert.Equal(t, tt.method, s.last.Load().Method)
			assert.Equal(t, "a", s.last.Load().URL.Query().Get("tenant"))
		})
	}
}

func TestValuesSurvive(t *testing.T) {
	c := startServer(t, api.Stores{}).direct
	tally, err := client.Query[api.Tally](t.Context(), c, "text.tally", api.Tally{Count: math.MaxInt64})
	require.NoError(t, err)
	assert.Equal(t, int64(math.MaxInt64), tally.Count)

	patched, err := client.Mutate[api.Patched](t.Context(), c, "users.patch", api.UserPatch{})
	require.NoError(t, err)
	assert.Equal(t, "absent", patched.Nickname)

	header := http.Header{}
	_, err = client.Query[procedure.None](t.Context(), c, "nothing", procedure.None{},
		client.WithHeader("X-Request-ID", "mine"), client.WithResponseHeader(header))
	require.NoError(t, err)
	assert.Equal(t, "mine", header.Get("X-Request-ID"))
}

func TestErrors(t *testing.T) {
	c := startServer(t, api.Stores{}).direct
	_, err := client.Mutate[any](t.Context(), c, "orders.place", api.Order{Customer: api.Customer{Email: "a@b.c"}, Items: []api.Item{{SKU: "a"}}})
	e := requireCode(t, procedure.ValidationError, fmt.Errorf("wrapped: %w", err))
	assert.Equal(t, []procedure.Fault{{Path: []any{"items", 0, "quantity"}, Message: "must be at least 1", Code: "min"}}, e.Faults())
	assert.EqualError(t, err, "orders.place: VALIDATION_ERROR: Input validation failed")
	_, ok := client.Details[api.TakenField](err, procedure.ValidationError)
	assert.False(t, ok, "the details are of another type")
	_, ok = client.Details[any](err, procedure.Conflict)
	assert.False(t, ok, "the code is another")

	_, err = client.Query[int](t.Context(), c, "health", nil)
	assert.Contains(t, requireCode(t, client.BadResponse, err).Message, "doesn't fit int")
	_, err = client.Query[any](t.Context(), c, "echo", math.NaN())
	assert.Equal(t, client.ClientError, client.CodeOf(err))
	assert.Empty(t, client.CodeOf(io.EOF))
}

func TestAnotherServicesErrorIsInternalToOurs(t *testing.T) {
	s := startServer(t, api.Stores{})
	tokenless := connect(t, s.url, client.WithToken(func(context.Context) (string, error) {
		return "", fmt.Errorf("refresh: %w", procedure.Errorf(procedure.Unauthorized, "Expired"))
	}))
	for _, c := range []*client.Client{s.direct, tokenless} {
		app := router.Must(router.Tree{"me": procedure.Query(procedure.New(), func(ctx context.Context, _ procedure.None) (any, error) {
			return client.Query[any](ctx, c, "account.me", nil)
		})}, router.WithLogger(zerolog.Nop()))
		_, err := router.Call[any](t.Context(), app, "me", nil)
		e, _ := errors.AsType[*procedure.Error](err)
		require.NotNil(t, e)
		assert.Equal(t, procedure.InternalError, e.Code)
	}
}

func TestRepliesOfAnotherProtocol(t *testing.T) {
	tests := []struct {
		status     int
		body, hint string
	}{
		{502, "<html>\n  <h1>Bad Gateway</h1>", "<html> <h1>Bad Gateway"},
		{413, "<html>Too large", "Too large"},
		{200, "<!doctype html>", "doctype"},
		{200, "", "an empty body"},
		{200, "{}", "{}"},
		{200, `{"ok":true}`, "ok"},
		{500, `{"ok":true,"data":1}`, "data"},
		{400, `{"ok":false,"error":"no"}`, "no"},
	}
	for _, tt := range tests {
		c := connect(t, mockHTTP(t, func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(tt.status)
			fmt.Fprint(w, tt.body)
		}), client.WithRetry(client.Backoff{}))
		_, err := client.Query[any](t.Context(), c, "health", nil)
		e := requireCode(t, client.BadResponse, err)
		assert.Equal(t, tt.status, e.Status)
		assert.Contains(t, e.Message, tt.hint)
	}
}

func TestReplyLimitCountsDecompressedBytes(t *testing.T) {
	reply := `{"ok":true,"data":"` + strings.Repeat("a", 5000) + `"}`
	url := mockHTTP(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		zipped := gzip.NewWriter(w)
		fmt.Fprint(zipped, reply)
		zipped.Close()
	})
	for _, limit := range []int64{int64(len(reply)), math.MaxInt64} {
		_, err := client.Query[string](t.Context(), connect(t, url, client.WithMaxMessage(limit)), "a", nil)
		require.NoError(t, err)
	}
	_, err := client.Query[string](t.Context(), connect(t, url, client.WithMaxMessage(5000)), "a", nil)
	assert.Contains(t, requireCode(t, client.ReplyTooLarge, err).Message, "5000 bytes")
}

func TestWhatIsRetried(t *testing.T) {
	query, mutate := client.Query[any], client.Mutate[any]
	tests := []struct {
		name       string
		call       func(context.Context, *client.Client, string, any, ...client.CallOption) (any, error)
		opts       []client.CallOption
		status     int
		retryAfter string
		want       int
	}{
		{"query, 503", query, nil, 503, "", 3},
		{"query, 502", query, nil, 502, "", 3},
		{"query, 429", query, nil, 429, "0", 3},
		{"query, 500", query, nil, 500, "", 1},
		{"a wait past MaxDelay", query, nil, 429, "86400", 1},
		{"a wait past the deadline", query, nil, 429, time.Now().Add(30 * time.Minute).UTC().Format(http.TimeFormat), 1},
		{"mutation", mutate, nil, 503, "", 1},
		{"idempotent mutation", mutate, []client.CallOption{client.WithIdempotencyKey("k1")}, 503, "", 3},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			headers := make(chan http.Header, 10)
			var tokens atomic.Int32
			c := connect(t, mockHTTP(t, func(w http.ResponseWriter, r *http.Request) {
				headers <- r.Header
				w.Header().Set("Retry-After", tt.retryAfter)
				w.WriteHeader(tt.status)
			}), client.WithRetry(client.Backoff{Attempts: 2, Delay: time.Millisecond, MaxDelay: time.Hour}),
				client.WithToken(func(context.Context) (string, error) { return fmt.Sprint(tokens.Add(1)), nil }))
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()

			_, err := tt.call(ctx, c, "a", nil, tt.opts...)
			e := requireCode(t, client.BadResponse, err)
			assert.Equal(t, len(tt.retryAfter) > 1, e.RetryAfter > time.Minute)
			require.Len(t, headers, tt.want)
			keys := map[string]bool{}
			for n := range tt.want {
				header := <-headers
				assert.Equal(t, fmt.Sprint("Bearer ", n+1), header.Get("Authorization"))
				keys[header.Get("Idempotency-Key")] = true
			}
			assert.Len(t, keys, 1)
			assert.Equal(t, tt.opts == nil, keys[""])
		})
	}
}

func TestAMutationWhoseReplyIsLostRunsOnce(t *testing.T) {
	s := startServer(t, api.Stores{})
	c, add := connect(t, s.url, client.WithRetry(quick)), api.AddToCounter{Key: "k", By: 1}
	for i, key := range []string{"first", "second"} {
		s.LoseReply.Store(true)
		counter, err := client.Mutate[api.Counter](t.Context(), c, "counter.add", add, client.WithIdempotencyKey(key))
		require.NoError(t, err)
		assert.Equal(t, i+1, counter.Value)
	}

	s.LoseReply.Store(true)
	_, err := client.Mutate[api.Counter](t.Context(), c, "counter.add", add)
	requireCode(t, client.NetworkError, err)
	counter, err := client.Query[api.Counter](t.Context(), c, "counter.get", add)
	require.NoError(t, err)
	assert.Equal(t, 3, counter.Value)
}

func TestTheCallersKeyOutranksAGeneratedClients(t *testing.T) {
	c := connect(t, mockHTTP(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintf(w, `{"ok":true,"data":%q}`, strings.Join(r.Header.Values("Idempotency-Key"), ","))
	}))
	tests := []struct {
		name string
		opt  client.CallOption
		want string
	}{
		{"a key", client.WithIdempotencyKey("own"), "own"},
		{"a header", client.WithHeader("Idempotency-Key", "own"), "own"},
		{"an empty key", client.WithIdempotencyKey(""), "random"},
		{"a nil option", nil, "random"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got, err := client.Mutate[string](t.Context(), c, "a", nil, client.WithIdempotencyKey("random"), tt.opt)
			require.NoError(t, err)
			assert.Equal(t, tt.want, got)
		})
	}
}

func TestANetworkErrorKeepsTheInputToItself(t *testing.T) {
	s := startServer(t, api.Stores{})
	s.LoseReply.Store(true)
	_, err := client.Query[any](t.Context(), connect(t, s.url, client.WithRetry(client.Backoff{})), "echo", "private")
	e := requireCode(t, client.NetworkError, err)
	assert.NotContains(t, e.Error(), "private")
	assert.Error(t, e.Unwrap())
}

func TestCancelAndCloseEndACall(t *testing.T) {
	arrived := make(chan bool)
	c := connect(t, mockHTTP(t, func(_ http.ResponseWriter, r *http.Request) {
		arrived <- true
		<-r.Context().Done()
	}))
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		<-arrived
		cancel()
		<-arrived
		c.Close()
	}()
	_, err := client.Query[any](ctx, c, "a", nil)
	assert.Equal(t, context.Canceled, err)
	for range 2 {
		_, err = client.Query[any](t.Context(), c, "a", nil)
		assert.Equal(t, client.ErrClosed, err)
	}
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func FuzzReply(f *testing.F) {
	f.Add(200, "", `{"ok":true,"data":{"name":"a"}}`)
	f.Add(400, "1", `{"ok":false,"error":{"code":"VALIDATION_ERROR","details":[{"path":[1e99,null]}]}}`)
	f.Add(503, "99999999999999999999", "<html>\xff")
	f.Fuzz(func(t *testing.T, status int, retryAfter, body string) {
		hc := &http.Client{Transport: roundTripper(func(*http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: status, Header: http.Header{"Retry-After": {retryAfter}}, Body: io.NopCloser(strings.NewReader(body))}, nil
		})}
		c := connect(t, "http://localhost", client.WithHTTPClient(hc), client.WithRetry(client.Backoff{}))
		if _, err := client.Query[User](t.Context(), c, "a", nil); err != nil {
			e := requireCode(t, client.CodeOf(err), err)
			assert.NotEmpty(t, e.Code)
			assert.GreaterOrEqual(t, e.RetryAfter, time.Duration(0))
			assert.LessOrEqual(t, len(e.Faults()), len(body))
		}
	})
}
