package volex_test

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

const rpcType = "application/x-volex-rpc"

// post sends a body, with headers as pairs of name and value.
func (s *site) post(t *testing.T, method, body string, headers ...string) *http.Response {
	request, err := http.NewRequestWithContext(
		t.Context(),
		cmp.Or(method, http.MethodPost),
		s.url,
		bytes.NewReader(raw(body)),
	)
	require.NoError(t, err)
	request.Header.Set("Content-Type", rpcType)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

func bodyOf(t *testing.T, response *http.Response) string {
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return string(body)
}

func TestHTTP(t *testing.T) {
	s := testSite(t, router.WithMaxMessage(100))
	tests := []struct {
		name, method, body string
		headers            []string
		status             int
		kind, want         string
	}{
		{"result", "", "01 0c 01 |a| 00", nil, 200, "", "0c 01 |a| 00"},
		{"type with parameters", "", "0c", []string{"Content-Type", "Application/X-Volex-RPC; v=1"}, 200, "", "00"},
		{"cookie", "", "0a", []string{"Cookie", "session=user-token"}, 200, "", "0c 04 |user| 00"},
		{"stream", "", "02 09 04 00", nil, 200, "-stream", "04 01 09 02 00  04 01 09 04 00  01 02"},
		{
			"failed stream",
			"",
			"09",
			nil,
			200,
			"-stream",
			"04 01 09 02 00  33 03 03 30 |SUBSCRIPTION_ERROR: An unexpected error occurred|",
		},
		{"handler's error", "", "04 00", nil, 404, "-error", "03 19 |NOT_FOUND: User not found|"},
		{"unknown index", "", "63 00", nil, 404, "-error", "01"},
		{"refused stream", "", "0b", nil, 401, "-error", "03"},
		{"malformed stream input", "", "02 09", nil, 400, "-error", "02"},
		{"no body", "", "", nil, 400, "-error", "02"},
		{"too large", "", strings.Repeat("01", 101), nil, 413, "-error", "02"},
		{"other type", "", "0c", []string{"Content-Type", "text/plain"}, 415, "-error", "02"},
		{"other method", http.MethodPut, "0c", nil, 405, "-error", "03"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			response := s.post(t, tt.method, tt.body, tt.headers...)
			assert.Equal(t, tt.status, response.StatusCode)
			assert.Equal(t, rpcType+tt.kind, response.Header.Get("Content-Type"))
			assert.Equal(t, "no-store", response.Header.Get("Cache-Control"))
			body, want := bodyOf(t, response), string(raw(tt.want))
			if tt.kind == "-error" {
				body = body[:len(want)]
			}
			assert.Equal(t, want, body)
		})
	}
}

func TestAnHTTPStreamStartsAtOnceAndNeverJustEnds(t *testing.T) {
	s := testSite(t)
	response := s.post(t, "", "10 0c 01 |r| 00")
	require.Equal(t, http.StatusOK, response.StatusCode)
	require.NoError(t, s.shutdown())
	assert.Equal(t, string(raw("2b 03 03 28 |UNAVAILABLE: The server is shutting down|")), bodyOf(t, response))
}

func TestHTTPHeadersReachBothWays(t *testing.T) {
	var runs uint32
	s := serve(t, router.Must(router.Tree{
		"add": procedure.Mutation(procedure.New(), func(ctx context.Context, _ procedure.None) (uint32, error) {
			runs++
			return runs, procedure.CallOf(ctx).SetHeader("X-Ran", "yes")
		}, procedure.WithIdempotency()),
	}), map[uint64]string{1: "add"})
	for _, tt := range [][2]string{{"a", "\x01"}, {"a", "\x01"}, {"b", "\x02"}} {
		response := s.post(t, "", "01", "Idempotency-Key", tt[0])
		assert.Equal(t, tt[1], bodyOf(t, response))
		assert.Equal(t, "yes", response.Header.Get("X-Ran"))
	}
}
