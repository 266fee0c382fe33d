package client

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// Past either, a query goes by POST: proxies refuse long URLs.
const (
	maxInputLength = 1500
	maxURLLength   = 4000
)

// Query runs the query at a dotted path, retrying as [WithRetry] says. A nil input is none.
//
// The input and the result pass through JSON, and may be of any types that fit.
// Members that O lacks are ignored, and fields that the reply lacks stay zero.
func Query[O any](ctx context.Context, c *Client, path string, input any, opts ...CallOption) (O, error) {
	return request[O](ctx, c, procedure.KindQuery, path, input, opts)
}

// Mutate runs the mutation at a dotted path. It is like [Query], but is retried only with [WithIdempotencyKey].
func Mutate[O any](ctx context.Context, c *Client, path string, input any, opts ...CallOption) (O, error) {
	return request[O](ctx, c, procedure.KindMutation, path, input, opts)
}

func request[O any](ctx context.Context, c *Client, kind procedure.Kind, path string, input any, opts []CallOption) (O, error) {
	var zero O
	call, failure := newCall(path, input, opts)
	if failure != nil {
		return zero, failure
	}
	data, err := c.do(ctx, kind, call)
	if err != nil {
		return zero, err
	}
	result, failure := decode[O](data)
	if failure != nil {
		failure.Status = http.StatusOK
		return zero, failure.at(path)
	}
	return result, nil
}

// do returns the JSON of a call's result, trying again where that is safe.
func (c *Client) do(ctx context.Context, kind procedure.Kind, call *call) ([]byte, error) {
	ctx, cancel := c.bind(ctx)
	defer cancel()
	target, body := c.encode(kind, call)
	repeatable := kind == procedure.KindQuery || call.header.Get(idempotencyHeader) != ""

	for retries := 0; c.interrupted(ctx) == nil; retries++ {
		data, failure := c.attempt(ctx, call, target, body)
		if failure == nil {
			return data, nil
		}
		if c.interrupted(ctx) != nil {
			break
		}
		wait, again := c.retry.wait(retries, failure.RetryAfter)
		if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) < wait {
			again = false // this failure says more than a missed deadline would
		}
		if !again || !repeatable || !failure.passing() {
			return nil, failure.at(call.path)
		}
		sleep(ctx, wait)
	}
	return nil, c.interrupted(ctx)
}

// passing reports whether another attempt may fare better.
func (e *Error) passing() bool {
	switch e.Status {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable:
		return true
	default:
		return e.Status == 0 && e.Code == NetworkError
	}
}

// encode returns the URL of a call, and its body if it goes by POST.
func (c *Client) encode(kind procedure.Kind, call *call) (target string, body []byte) {
	if kind == procedure.KindQuery && !c.postQueries && utf8.RuneCount(call.input) <= maxInputLength {
		u := *c.endpoint
		if u.RawQuery != "" {
			u.RawQuery += "&"
		}
		u.RawQuery += "path=" + url.QueryEscape(call.path)
		if call.input != nil {
			u.RawQuery += "&input=" + url.QueryEscape(string(call.input))
		}
		if target = u.String(); len(target) <= maxURLLength {
			return target, nil
		}
	}
	return c.endpoint.String(), append(call.envelope(string(kind)), '}')
}

func (c *Client) attempt(ctx context.Context, call *call, target string, body []byte) ([]byte, *Error) {
	authorization, failure := c.authorization(ctx, call)
	if failure != nil {
		return nil, failure
	}
	method, header := http.MethodGet, c.headers.Clone()
	maps.Copy(header, call.header.Clone())
	if authorization != "" {
		header.Set("Authorization", authorization)
	}
	if body != nil {
		method = http.MethodPost
		header.Set("Content-Type", "application/json")
	}
	req, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, localError(ClientError, "Could not make the request", err)
	}
	req.Header = header

	resp, err := c.http.Do(req)
	if err != nil {
		return nil, localError(NetworkError, "No reply from "+c.endpoint.Host, err)
	}
	defer resp.Body.Close()
	if call.replyHeader != nil {
		maps.Copy(call.replyHeader, resp.Header)
	}
	return c.readReply(resp)
}

// readReply returns the JSON of the result, or the error that the reply amounts to.
func (c *Client) readReply(resp *http.Response) (data []byte, failure *Error) {
	body, whole, err := readUpTo(resp.Body, c.maxMessage)
	switch {
	case err != nil:
		return nil, localError(NetworkError, "The reply from "+c.endpoint.Host+" broke off", err)
	case !whole:
		failure = tooLarge(c.maxMessage)
	default:
		data, failure = parseReply(resp.StatusCode, body)
	}
	if failure != nil {
		failure.Status, failure.RetryAfter = resp.StatusCode, retryAfter(resp.Header.Get("Retry-After"))
	}
	return data, failure
}

// readUpTo reads r to its end, or reports that what it read is not the whole because there are over limit bytes.
func readUpTo(r io.Reader, limit int64) (data []byte, whole bool, err error) {
	data, err = io.ReadAll(io.LimitReader(r, min(limit, math.MaxInt64-1)+1))
	return data, int64(len(data)) <= limit, err
}

func parseReply(status int, body []byte) ([]byte, *Error) {
	var ok, data, failed []byte
	err := schema.Members(body, 0, func(name, value []byte) {
		switch string(name) {
		case "ok":
			ok = value
		case "data":
			data = value
		case "error":
			failed = value
		}
	})
	if err == nil && string(ok) == "true" && data != nil && status/100 == 2 {
		return data, nil
	}
	if err == nil && string(ok) == "false" {
		if failure := parseError(failed); failure != nil {
			return nil, failure
		}
	}
	hint := strings.Join(strings.Fields(strings.ToValidUTF8(string(body[:min(len(body), 200)]), "")), " ")
	return nil, &Error{Code: BadResponse, Message: fmt.Sprintf("Expected an RPC reply, but got HTTP %d with %s", status, cmp.Or(hint, "an empty body"))}
}

func retryAfter(value string) time.Duration {
	if seconds, _ := strconv.ParseUint(value, 10, 32); seconds > 0 { // out of range, it is clamped
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(value); err == nil {
		return max(time.Until(at), 0)
	}
	return 0
}
