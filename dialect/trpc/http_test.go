package trpc_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestRequests(t *testing.T) {
	s := serve(t, standard(t, router.WithMaxMessage(1000)))
	const (
		unreadable = "BAD_REQUEST/PARSE_ERROR"
		refused    = "BAD_REQUEST/BAD_REQUEST"
		notFound   = "NOT_FOUND/NOT_FOUND"
		notAllowed = "METHOD_NOT_SUPPORTED/METHOD_NOT_ALLOWED"
	)
	tests := []struct {
		name, request, body string
		status              int
		want, allow         string
	}{
		{"empty input", "GET users.list?input=", "", 200, "ok", ""},
		{"query by POST", "POST users.get", `{"id":"1"}`, 200, "ok", ""},
		{"input that is not JSON", "POST echo", `{"a":`, 400, unreadable, ""},
		{"input that is not UTF-8", "GET echo?input=%22%FF%22", "", 400, unreadable, ""},
		{"input that nests too deep", "POST echo", strings.Repeat("[", 200) + strings.Repeat("]", 200), 400, unreadable, ""},
		{"middleware comes before the input", "POST account.me", `{`, 401, "UNAUTHORIZED/UNAUTHORIZED", ""},
		{"body too large", "POST echo", strings.Repeat(" ", 1001), 413, "PAYLOAD_TOO_LARGE/PAYLOAD_TOO_LARGE", ""},
		{"no path", "GET ", "", 404, notFound, ""},
		{"list without batch=1", "GET health,health", "", 404, notFound, ""},
		{"escaped slash", "GET x%2Fhealth", "", 404, notFound, ""},
		{"mutation by GET", "GET users.patch", "", 405, notAllowed, "POST"},
		{"PUT", "PUT health?batch=1", "", 405, notAllowed, "GET, HEAD, POST"},

		{"batch of one", "GET health?batch=1", "", 200, "[ok]", ""},
		{"escaped comma", "GET health%2Chealth?batch=1", "", 200, "[ok ok]", ""},
		{
			"inputs go by position",
			"POST health,users.get?batch=1",
			`{"1":{"id":"1"},"01":0,"2":0,"-1":0,"":0}`,
			200,
			"[ok ok]",
			"",
		},
		{"mixed outcomes", "GET health,,nope?batch=1", "", 207, "[ok " + notFound + " " + notFound + "]", ""},
		{
			"batch input that is no object",
			"POST health,nope?batch=1",
			`[1]`,
			400,
			"[" + unreadable + " " + unreadable + "]",
			"",
		},
		{"batch input cut short", "POST health?batch=1", `{"0":`, 400, "[" + unreadable + "]", ""},
		{"batch of mutations by GET", "GET users.patch?batch=1", "", 405, "[" + notAllowed + "]", "POST"},
		{"batch of subscriptions", "GET ticks.fail,ticks.fail?batch=1", "", 400, "[" + refused + " " + refused + "]", ""},
		{"batch of two kinds", "POST health,nope,users.patch?batch=1", "", 400, refused, ""},
		{
			"batch of 100",
			"GET health" + strings.Repeat(",health", 99) + "?batch=1",
			"",
			200,
			"[ok" + strings.Repeat(" ok", 99) + "]",
			"",
		},
		{"batch of 101", "GET health" + strings.Repeat(",health", 100) + "?batch=1", "", 400, refused, ""},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			method, target, _ := strings.Cut(tt.request, " ")
			got := s.do(method, target, tt.body)
			assert.Equal(t, tt.status, got.StatusCode)
			assert.Equal(t, tt.want, outcomes(t, got.text))
			assert.Equal(t, tt.allow, got.Header.Get("Allow"))
			assert.Equal(t, "application/json", got.Header.Get("Content-Type"))
			assert.Contains(t, got.Header.Get("Vary"), "trpc-accept, accept")
			assert.Equal(t, method != http.MethodGet || tt.status != 200, got.Header.Get("Cache-Control") == "no-store")
		})
	}
}

func TestWrongContentTypeFailsTheWholeRequest(t *testing.T) {
	got := serve(t, standard(t)).post("health,health?batch=1", "", "Content-Type", "multipart/form-data; boundary=x")
	assert.Equal(t, http.StatusUnsupportedMediaType, got.StatusCode)
	assert.Equal(t, "UNSUPPORTED_MEDIA_TYPE/UNSUPPORTED_MEDIA_TYPE", outcomes(t, got.text))
	assert.NotContains(t, got.text, `"path"`)
}

func TestHeadRunsNothing(t *testing.T) {
	s := serve(t, standard(t))
	for range 5 {
		assert.Equal(t, http.StatusNoContent, s.do(http.MethodHead, "limited.byKey", "").StatusCode)
	}
	assert.Equal(
		t,
		"[ok ok ok ok ok]",
		outcomes(t, s.get("limited.byKey"+strings.Repeat(",limited.byKey", 4)+"?batch=1").text),
	)

	limited := s.get("limited.byKey")
	assert.Equal(t, http.StatusTooManyRequests, limited.StatusCode)
	assert.NotEmpty(t, limited.Header.Get("Retry-After"))
}

func TestErrorCodes(t *testing.T) {
	type failWith struct {
		Code   procedure.Code
		Status int
	}
	s := serve(
		t,
		router.Must(router.Tree{"fail": procedure.Query(public, func(_ context.Context, in failWith) (int, error) {
			return 0, &procedure.Error{Code: in.Code, Status: in.Status, Message: "No"}
		})}, quiet),
	)
	tests := []struct {
		failWith
		code           string
		number, status int
	}{
		{failWith{procedure.ParseError, 0}, "PARSE_ERROR", -32700, 400},
		{failWith{procedure.DuplicateID, 0}, "BAD_REQUEST", -32600, 400},
		{failWith{procedure.ValidationError, 422}, "BAD_REQUEST", -32600, 400},
		{failWith{procedure.NotFound, 410}, "NOT_FOUND", -32004, 404},
		{failWith{procedure.MethodMismatch, 0}, "METHOD_NOT_SUPPORTED", -32005, 405},
		{failWith{procedure.EventsLost, 0}, "PRECONDITION_FAILED", -32012, 412},
		{failWith{procedure.SubscriptionError, 0}, "INTERNAL_SERVER_ERROR", -32603, 500},
		{failWith{procedure.Timeout, 0}, "GATEWAY_TIMEOUT", -32603, 504},
		{failWith{"OWN", 0}, "BAD_REQUEST", -32600, 400},
		{failWith{"OWN", 402}, "PAYMENT_REQUIRED", -32002, 402},
		{failWith{"OWN", 408}, "TIMEOUT", -32008, 408},
		{failWith{"OWN", 418}, "BAD_REQUEST", -32600, 400},
		{failWith{"OWN", 422}, "UNPROCESSABLE_CONTENT", -32022, 422},
		{failWith{"OWN", 428}, "PRECONDITION_REQUIRED", -32028, 428},
		{failWith{"OWN", 499}, "CLIENT_CLOSED_REQUEST", -32099, 499},
		{failWith{"OWN", 502}, "BAD_GATEWAY", -32603, 502},
		{failWith{"OWN", 507}, "INTERNAL_SERVER_ERROR", -32603, 500},
	}
	for _, tt := range tests {
		t.Run(fmt.Sprint(tt.failWith), func(t *testing.T) {
			got := s.post("fail", fmt.Sprintf(`{"Code":%q,"Status":%d}`, tt.Code, tt.Status))
			assert.Equal(t, tt.status, got.StatusCode)
			assert.JSONEq(
				t,
				fmt.Sprintf(`{"error":{"message":"No","code":%d,"data":{"code":%q,"httpStatus":%d,"path":"fail","appCode":%q}}}`,
					tt.number, tt.code, tt.status, tt.Code),
				got.text,
			)
		})
	}
}
