package trpc_test

import (
	"bufio"
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestBatchRunsSideBySide(t *testing.T) {
	for _, accept := range []string{"application/json", "application/jsonl"} {
		synctest.Test(t, func(t *testing.T) {
			input := param("input", `{"0":{"ms":200},"1":{"ms":200},"2":{"ms":200},"3":{"ms":200},"4":{"ms":200}}`)
			r := httptest.NewRequest(http.MethodGet, "/slow.wait"+strings.Repeat(",slow.wait", 4)+"?batch=1&"+input, nil)
			r.Header.Set("Accept", accept)
			w, start := httptest.NewRecorder(), time.Now()
			trpc.New(standard(t)).ServeHTTP(w, r)
			assert.Equal(t, 200*time.Millisecond, time.Since(start))
			assert.Equal(t, 5, strings.Count(w.Body.String(), `{"status":"ok"}`))
		})
	}
}

func TestBatchHasTheMostCautiousPolicy(t *testing.T) {
	cached := func(b procedure.Builder[context.Context], policy procedure.CachePolicy) *procedure.Procedure {
		return procedure.Query(b, echo[procedure.None], procedure.WithCache(policy))
	}
	hour := procedure.CachePolicy{Public: true, MaxAge: time.Hour, StaleWhileRevalidate: time.Second}
	s := serve(t, router.Must(router.Tree{
		"hour":   cached(public, hour),
		"minute": cached(public, procedure.CachePolicy{Public: true, MaxAge: time.Minute, StaleWhileRevalidate: time.Minute}),
		"own":    cached(public, procedure.CachePolicy{MaxAge: 2 * time.Hour}),
		"none":   procedure.Query(public, echo[procedure.None]),
		"signedIn": cached(public.Guard(func(ctx context.Context) error {
			procedure.CallOf(ctx).SetIdentity(procedure.Identity{Subject: "1"})
			return nil
		}), hour),
	}, quiet))

	for paths, want := range map[string]string{
		"hour,minute":   "public, max-age=60, stale-while-revalidate=1",
		"own,hour":      "private, max-age=3600",
		"hour,none":     "private, no-cache",
		"hour,signedIn": "private, max-age=3600, stale-while-revalidate=1",
		"hour,missing":  "no-store",
	} {
		assert.Equal(t, want, s.get(paths+"?batch=1").Header.Get("Cache-Control"), paths)
	}
	assert.Equal(t, "public, max-age=3600, stale-while-revalidate=1", s.get("hour").Header.Get("Cache-Control"))
	assert.Contains(t, s.get("hour,signedIn?batch=1").Header.Get("Vary"), "Authorization")

	tag := s.get("hour,none?batch=1").Header.Get("ETag")
	assert.Equal(t, http.StatusNotModified, s.get("hour,none?batch=1", "If-None-Match", tag).StatusCode)
	streamed := s.get("hour,none?batch=1", "If-None-Match", tag, "Trpc-Accept", "application/jsonl")
	assert.Equal(t, http.StatusOK, streamed.StatusCode)
	assert.Equal(t, "no-store", streamed.Header.Get("Cache-Control"))
}

func TestBatchSetsEveryCookieUnlessStreamed(t *testing.T) {
	s := serve(
		t,
		router.Must(router.Tree{"set": procedure.Mutation(public, func(ctx context.Context, name string) (bool, error) {
			return procedure.CallOf(ctx).SetCookie(&http.Cookie{Name: name, Value: "1"}) == nil, nil
		})}, quiet),
	)
	assert.Equal(t, []string{"a=1", "b=1"}, s.post("set,set?batch=1", `{"0":"a","1":"b"}`).Header["Set-Cookie"])
	assert.Contains(t, s.post("set?batch=1", `{"0":"a"}`, "Trpc-Accept", "application/jsonl").text, `"data":false`)
}

func TestEachPositionHasTheIdempotencyKeyToItself(t *testing.T) {
	s := serve(t, standard(t))
	add := func() string {
		return s.post(
			"counter.add,counter.add?batch=1",
			`{"0":{"key":"k","by":1},"1":{"key":"k","by":1}}`,
			"Idempotency-Key",
			"once",
		).text
	}
	assert.Equal(t, add(), add())
	assert.JSONEq(t, `{"result":{"data":{"value":2}}}`, s.post("counter.get", `{"key":"k"}`).text)
}

func TestStreamedBatch(t *testing.T) {
	ended := make(chan error, 1)
	s := serve(t, router.Must(router.Tree{
		"fast": procedure.Query(public, echo[int]),
		"stuck": procedure.Query(public, func(ctx context.Context, _ procedure.None) (int, error) {
			<-ctx.Done()
			ended <- ctx.Err()
			return 0, ctx.Err()
		}),
	}, quiet))
	response := s.open(http.MethodPost, "stuck,fast?batch=1", `{"1":7}`, "Accept", "text/html, Application/JSONL;q=0.9")
	lines := bufio.NewScanner(response.Body)
	for _, want := range []string{`{"0":[[0],[null,0,0]],"1":[[0],[null,0,1]]}`, `[1,0,[[{"result":{"data":7}}]]]`} {
		require.True(t, lines.Scan())
		assert.Equal(t, want, lines.Text())
	}
	require.NoError(t, response.Body.Close())
	assert.ErrorIs(t, testkit.Receive(t, ended), context.Canceled)

	assert.Equal(t, "BAD_REQUEST/BAD_REQUEST", outcomes(t, s.post("fast", "1", "Trpc-Accept", "application/jsonl").text))
}
