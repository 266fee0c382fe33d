package trpc_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/trpc"
)

func record(h http.Handler, path, query, body string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body))
	r.URL.Path = "/trpc/" + path
	r.URL.RawQuery = query
	r.Header.Set("Content-Type", "application/json")
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func requireSound(t *testing.T, w *httptest.ResponseRecorder) {
	t.Helper()
	require.True(t, json.Valid(w.Body.Bytes()), "%s", w.Body)
	require.NotContains(t, w.Body.String(), `"httpStatus":500`)
}

func FuzzBatch(f *testing.F) {
	f.Add("any,int", `{"0":{"a":[1]},"1":2}`)
	f.Add("diary,,locked,\xff", `{"0":{"byName":{"a.b":`+when+`}},"300":1}`)
	f.Add("any,anys", `[`)
	handler := trpc.New(dated())
	f.Fuzz(func(t *testing.T, paths, body string) {
		w := record(handler, paths, "batch=1", body)
		requireSound(t, w)
		var envelopes []json.RawMessage
		if json.Unmarshal(w.Body.Bytes(), &envelopes) == nil {
			require.Len(t, envelopes, strings.Count(paths[strings.LastIndex(paths, "/")+1:], ",")+1)
		}
	})
}

func FuzzSuperJSON(f *testing.F) {
	for _, tt := range superJSONInputs {
		f.Add(tt.input)
	}
	f.Add(wrap(`{"byName":{"\\.\n":` + when + `},"list":[` + when + `]}`))
	handler := trpc.New(dated(), trpc.WithSuperJSON())
	f.Fuzz(func(t *testing.T, input string) {
		for _, path := range []string{"any", "diary"} {
			w := record(handler, path, "", input)
			requireSound(t, w)
			if json.Valid([]byte(input)) && w.Code != http.StatusOK {
				require.NotContains(t, w.Body.String(), "Invalid JSON", "rewriting broke the text")
			}
		}
	})
}

func FuzzSubscriptionRequest(f *testing.F) {
	f.Add(`{"authorization":"a"}`, `{"lastEventId":"1","a\n":[]}`)
	f.Add(`null`, `{"lastEventId":null`)
	handler := trpc.New(mirrors())
	f.Fuzz(func(t *testing.T, params, input string) {
		w := record(handler, "bare", param("connectionParams", params), input)
		if w.Code != http.StatusOK {
			requireSound(t, w)
			return
		}
		require.True(t, json.Valid([]byte(strings.TrimPrefix(params, "\ufeff"))))
		require.Regexp(
			t,
			`^`+connected+`(data: .+\n\n`+returned+`|event: serialized-error\ndata: .+"httpStatus":400.+\n\n)$`,
			w.Body.String(),
		)
	})
}

func FuzzFrame(f *testing.F) {
	f.Add(request(`"a"`, "subscription", "a.b", `{},"lastEventId":"1"`))
	f.Add("[" + stop(`1,"jsonrpc":"2.0"`) + "," + request("2", "query", "", "null") + "]")
	f.Add(`{"method":"connectionParams","data":{"a":"b"}}`)
	f.Fuzz(func(t *testing.T, frame string) {
		if data, err := trpc.ParseGreeting([]byte(frame)); err == nil && data != nil {
			require.True(t, json.Valid(data))
		}
		heads, err := trpc.ParseFrame([]byte(frame))
		require.True(t, err == nil && json.Valid([]byte(frame)) || err != nil && heads == nil)
		for _, head := range heads {
			require.True(t, json.Valid([]byte(head+"}")), head)
		}
	})
}
