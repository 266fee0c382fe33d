package httpadapter_test

import (
	"context"
	"encoding/json"
	"net/http"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func query(path, input string) string {
	return `{"path":"` + path + `","type":"query","input":` + input + `}`
}

func batchOf(calls ...string) string { return `{"batch":[` + strings.Join(calls, ",") + `]}` }

type batchLine struct {
	Index, Status, RetryAfter int
	OK                        bool
	Data                      json.RawMessage
	Error                     struct{ Code, Reason string }
}

// batch returns the outcome of each call, in the calls' order.
func (s site) batch(calls ...string) []batchLine {
	s.t.Helper()
	r := s.post("/", batchOf(calls...))
	require.Equal(s.t, "application/x-ndjson", r.Header.Get("Content-Type"), r.body)
	require.Equal(s.t, len(calls), strings.Count(r.body, "\n"))
	lines := make([]batchLine, len(calls))
	for text := range strings.Lines(r.body) {
		var line batchLine
		require.NoError(s.t, json.Unmarshal([]byte(text), &line))
		lines[line.Index] = line
	}
	return lines
}

func TestEachCallOfABatchHasItsOwnOutcome(t *testing.T) {
	tests := []struct {
		call   string
		status int
		code   string
	}{
		{query("echo", "[1,\n2]"), 200, ""},
		{query("users.get", `{"id":"0"}`), 404, "NOT_FOUND"},
		{query("users.gone", "null"), 404, "NOT_FOUND"},
		{query("users.get", "{}"), 400, "VALIDATION_ERROR"},
		{query("account.me", "null"), 401, "UNAUTHORIZED"},
		{query("fail.panic", "null"), 500, "INTERNAL_ERROR"},
		{query("users.patch", "{}"), 400, "METHOD_MISMATCH"},
		{query("ticks.fail", "null"), 400, "METHOD_NOT_ALLOWED"},
		{query("files.image", "null"), 400, "BAD_REQUEST"},
		{`{"path":"users.patch","type":"mutation"}`, 400, "BAD_REQUEST"},
		{batchOf(query("health", "null")), 400, "PARSE_ERROR"},
		{`7`, 400, "PARSE_ERROR"},
	}
	var calls []string
	for _, tt := range tests {
		calls = append(calls, tt.call)
	}
	lines := serve(t, httpadapter.New(testRouter(t))).batch(calls...)
	for i, tt := range tests {
		assert.Equal(t, tt.status, lines[i].Status, tt.call)
		assert.Equal(t, tt.code, lines[i].Error.Code, tt.call)
		assert.Equal(t, tt.code == "", lines[i].OK, tt.call)
	}
	assert.JSONEq(t, "[1,2]", string(lines[0].Data))
	assert.Empty(t, lines[1].Error.Reason)
	assert.Equal(t, "UNKNOWN_PROCEDURE", lines[2].Error.Reason)
}

func TestARateLimitCountsEachCallOfABatch(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	lines := s.batch(slices.Repeat([]string{query("limited.byAddress", "null")}, 8)...)
	refused := slices.DeleteFunc(lines, func(line batchLine) bool { return line.OK })
	require.Len(t, refused, 3)
	assert.Equal(t, http.StatusTooManyRequests, refused[0].Status)
	assert.Positive(t, refused[0].RetryAfter)
}

func TestABatchThatIsRefusedAsAWhole(t *testing.T) {
	s := serve(t, httpadapter.New(testRouter(t)))
	health := query("health", "null")
	assert.Len(t, s.batch(slices.Repeat([]string{health}, 100)...), 100)
	assert.Contains(t, s.post("/", batchOf(slices.Repeat([]string{health}, 101)...)).Error.Message, "limit of 100")
	for _, body := range []string{batchOf(), `{"batch":{}}`, "[" + health + "]"} {
		assert.Equal(t, "PARSE_ERROR", s.post("/", body).Error.Code, body)
	}
	assert.JSONEq(t, `{"status":"ok"}`, string(s.post("/", `{"path":"health","type":"query","batch":[]}`).Data))
}

func TestABatchDeliversEachResultWhenItIsReady(t *testing.T) {
	release := make(chan struct{})
	run := func(ctx context.Context, how string) (string, error) {
		switch how {
		case "wait":
			select {
			case <-release:
			case <-ctx.Done():
			}
		case "exit":
			runtime.Goexit()
		}
		return how, nil
	}
	s := serve(t, httpadapter.New(newRouter(router.Tree{"run": procedure.Query(procedure.New(), run)})))
	r := s.open("/", batchOf(query("run", `"exit"`), query("run", `"wait"`), query("run", `"now"`)))
	assert.ElementsMatch(t, []string{
		`{"index":0,"status":500,"ok":false,"error":{"code":"INTERNAL_ERROR","message":"An unexpected error occurred"}}`,
		`{"index":2,"status":200,"ok":true,"data":"now"}`,
	}, []string{r.next(), r.next()})
	close(release)
	assert.Equal(t, `{"index":1,"status":200,"ok":true,"data":"wait"}`, r.next())
	assert.Empty(t, r.next())
}

func TestEveryCallOfABatchRunsAtOnceIfItMust(t *testing.T) {
	const size = 100
	var waiting atomic.Int64
	all := make(chan struct{})
	run := func(ctx context.Context, n int) (int, error) {
		if n%4 == 0 { // it is quick, so the next call follows it on its goroutine
			return n, nil
		}
		if waiting.Add(1) == size*3/4 {
			close(all)
		}
		if n%4 == 1 {
			runtime.Goexit()
		}
		select {
		case <-all:
			return n, nil
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
	s := serve(t, httpadapter.New(newRouter(router.Tree{"run": procedure.Query(procedure.New(), run)})))
	calls := make([]string, size)
	for n := range calls {
		calls[n] = query("run", strconv.Itoa(n))
	}
	for n, line := range s.batch(calls...) {
		if n%4 == 1 {
			assert.Equal(t, "INTERNAL_ERROR", line.Error.Code)
		} else {
			assert.Equal(t, strconv.Itoa(n), string(line.Data))
		}
	}
}

// A bulky value is cheap to return and large on the wire. It counts how often it is encoded.
type bulky struct{ encoded *atomic.Int64 }

func (b bulky) MarshalText() ([]byte, error) {
	b.encoded.Add(1)
	return slices.Repeat([]byte("x"), 1<<20), nil
}

func TestAnUnreadBatchEncodesOnlyWhatFits(t *testing.T) {
	var encoded atomic.Int64
	get := func(context.Context, procedure.None) (bulky, error) { return bulky{encoded: &encoded}, nil }
	app := newRouter(router.Tree{"get": procedure.Query(procedure.New(), get)}, router.WithStallTimeout(time.Hour))
	serve(t, httpadapter.New(app)).open("/", batchOf(slices.Repeat([]string{query("get", "null")}, 100)...))

	require.Eventually(t, func() bool { return encoded.Load() > 0 }, testkit.Patience, time.Millisecond)
	// The kernel's buffers take several results too.
	assert.Never(t, func() bool { return encoded.Load() > 24 }, 500*time.Millisecond, 10*time.Millisecond)
}
