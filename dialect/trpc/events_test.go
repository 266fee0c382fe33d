package trpc_test

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/trpc"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const (
	connected = "event: connected\ndata: {}\n\n"
	returned  = "event: return\ndata:\n\n"
)

// sendAt sends its input at position "p".
func sendAt[T any](_ context.Context, in T, out *procedure.Stream[T]) error {
	return out.SendAt("p", in)
}

// mirrors has subscriptions that send one event about what they were given.
func mirrors() *router.Router {
	return router.Must(router.Tree{
		"tracked": procedure.Subscription(public, sendAt[any], procedure.WithPositions()),
		"bare":    procedure.Subscription(public, sendAt[any]),
		"position": procedure.Subscription(
			public,
			func(_ context.Context, _ procedure.None, out *procedure.Stream[string]) error {
				return out.Send(out.LastEventID())
			},
		),
		"credentials": procedure.Subscription(
			public,
			func(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
				return out.Send(procedure.CallOf(ctx).Header().Get("Authorization"))
			},
		),
	}, quiet)
}

func TestEvents(t *testing.T) {
	s := serve(t, mirrors())
	inInput := param("input", `{"lastEventId":"input"}`)
	signedIn := []string{"Authorization", "header"}
	tests := []struct {
		name, target string
		headers      []string
		want         string
	}{
		{"tracked", "tracked?input=1", nil, "data: 1\nid: p"},
		{"a position without WithPositions", "bare?input=1", nil, "data: 1"},
		{
			"lastEventId leaves the input",
			"bare?" + param("input", `{"a":1,"lastEventId":null,"b":2}`),
			nil,
			`data: {"a":1,"b":2}`,
		},
		{"an input that is only lastEventId is none", "bare?" + inInput, nil, "data: null"},
		{"position in the input", "position?" + inInput, nil, `data: "input"`},
		{"Last-Event-Id outranks it", "position?Last-Event-Id=second&" + inInput, nil, `data: "second"`},
		{"lastEventId outranks that", "position?Last-Event-Id=second&lastEventId=first", nil, `data: "first"`},
		{
			"the header outranks all, and is kept off bare events", "position?lastEventId=first", []string{"Last-Event-ID", "h"},
			"data: \"h\"\nid: \n\nevent: restore-id\ndata:\nid: h",
		},
		{
			"connectionParams replace the header",
			"credentials?" + param("connectionParams", `{"authorization":"own"}`),
			signedIn,
			`data: "own"`,
		},
		{
			"other connectionParams don't",
			"credentials?" + param("connectionParams", `{"token":"own"}`),
			signedIn,
			`data: "header"`,
		},
		{"null connectionParams", "credentials?connectionParams=null", signedIn, `data: "header"`},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, connected+tt.want+"\n\n"+returned, s.get(tt.target, tt.headers...).text)
		})
	}
	assert.Equal(t, connected+"data: 2\n\n"+returned, s.post("bare", "2").text)
}

func TestErrorsTravelInTheStream(t *testing.T) {
	s := serve(t, standard(t))
	for target, appCode := range map[string]string{
		"ticks.private":         "UNAUTHORIZED",
		"ticks.count":           "VALIDATION_ERROR",
		"ticks.count?input=%7B": "PARSE_ERROR",
		"ticks.panic":           "SUBSCRIPTION_ERROR",
		"ticks.fail?" + param("input", `{"lastEventId":1}`): "BAD_REQUEST",
	} {
		got := s.get(target)
		assert.Equal(t, http.StatusOK, got.StatusCode, target)
		assert.Regexp(
			t,
			`(?s)^`+connected+`.*event: serialized-error\ndata: [^\n]*"appCode":"`+appCode+`"[^\n]*\n\n$`,
			got.text,
		)
		assert.NotContains(t, got.text, "hunter2")
	}
}

func TestBadConnectionParamsGetAPlainError(t *testing.T) {
	s := serve(t, mirrors())
	for _, params := range []string{
		"", "secret", `["secret"]`, `{"a":1,"authorization":"secret"}`, `{"authorization":null}`, "\xffsecret",
	} {
		got := s.get("bare?" + param("connectionParams", params))
		assert.Equal(t, http.StatusBadRequest, got.StatusCode)
		assert.Equal(t, "PARSE_ERROR/PARSE_ERROR", outcomes(t, got.text))
		assert.NotContains(t, got.text, "secret")
	}
}

func TestSilenceBringsPings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := httptest.NewRecorder()
		trpc.New(
			standard(t),
		).ServeHTTP(
			w,
			httptest.NewRequest(http.MethodGet, "/ticks.count?"+param("input", `{"n":2,"everyMs":31000}`), nil),
		)
		const ping = "event: ping\ndata:\n\n"
		assert.Equal(t, connected+"data: {\"n\":1}\n\n"+ping+ping+"data: {\"n\":2}\n\n"+returned, w.Body.String())
	})
}

func TestShutdownEndsStreamsWithoutAWord(t *testing.T) {
	app := standard(t)
	s := serve(t, app)
	target := "ticks.forever?" + param("input", `{"everyMs":60000}`)
	body := bufio.NewReader(s.open(http.MethodGet, target, "").Body)
	const first = connected + "data: {\"n\":1}\n\n"
	_, err := body.Peek(len(first))
	require.NoError(t, err)
	require.NoError(t, app.Shutdown(s.ctx))
	all, err := io.ReadAll(body)
	require.NoError(t, err)
	assert.Equal(t, first, string(all))

	late := s.get(target)
	assert.Equal(t, http.StatusOK, late.StatusCode, "any other status would stop the client for good")
	assert.Equal(t, connected, late.text)
}
