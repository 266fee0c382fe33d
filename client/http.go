package client

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"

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
//
// If O is [procedure.File], Query returns once the download has begun. Its Body reads from the
// network for as long as ctx lasts, and fails if the file is cut short. The caller closes the file.
func Query[O any](ctx context.Context, c *Client, path string, input any, opts ...CallOption) (O, error) {
	var result O
	call, failure := newCall(procedure.KindQuery, path, input, opts)
	if failure != nil {
		return result, failure
	}
	if file, ok := any(&result).(*procedure.File); ok {
		err := c.download(ctx, call, file)
		return result, err
	}
	return request[O](ctx, c, call)
}

// Mutate runs the mutation at a dotted path. It is like [Query], but is retried only with [WithIdempotencyKey].
//
// Files in the input are sent as they are read, and are not closed. A call with files is retried only
// if every Body is an [io.Seeker].
func Mutate[O any](ctx context.Context, c *Client, path string, input any, opts ...CallOption) (O, error) {
	call, failure := newCall(procedure.KindMutation, path, input, opts)
	if failure != nil {
		var zero O
		return zero, failure
	}
	return request[O](ctx, c, call)
}

// request runs a call whose result is one JSON value.
func request[O any](ctx context.Context, c *Client, call *call) (O, error) {
	ctx, cancel := c.bind(ctx)
	defer cancel()
	var result O
	err := c.do(ctx, call, func(resp *http.Response) *Error {
		data, failure := c.readReply(resp)
		if failure != nil {
			return failure
		}
		result, failure = decode[O](data)
		if failure != nil {
			failure.Status = http.StatusOK
		}
		return failure
	})
	return result, err
}

// do sends a call and hands the reply to read, trying again where that is safe.
// The body is read's to close, or to keep if it succeeds.
func (c *Client) do(ctx context.Context, call *call, read func(*http.Response) *Error) error {
	for retries := 0; c.interrupted(ctx) == nil; retries++ {
		resp, failure := c.send(ctx, call)
		if failure == nil {
			failure = read(resp)
		}
		if failure == nil {
			return nil
		}
		if c.interrupted(ctx) != nil {
			break
		}
		wait, again := c.retry.wait(retries, failure.RetryAfter)
		if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) < wait {
			again = false // this failure says more than a missed deadline would
		}
		if !again || !call.repeatable() || !failure.passing() {
			return failure.at(call.path)
		}
		sleep(ctx, wait)
	}
	return c.interrupted(ctx)
}

// repeatable reports whether the call may be sent a second time.
func (c *call) repeatable() bool {
	switch {
	case c.kind == procedure.KindQuery:
		return true
	case c.streams || strings.TrimSpace(c.header.Get(idempotencyHeader)) == "": // a blank key arrives as none
		return false
	default:
		return c.upload == nil || c.upload.seekable()
	}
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

// send makes one attempt at a call, and returns the reply with its body unread.
func (c *Client) send(ctx context.Context, call *call) (*http.Response, *Error) {
	authorization, failure := c.authorization(ctx, call)
	if failure != nil {
		return nil, failure
	}
	header := c.headers.Clone()
	maps.Copy(header, call.header.Clone())
	if authorization != "" {
		header.Set("Authorization", authorization)
	}
	if call.streams {
		// net/http sends a POST with a key again by itself, and a stream must never start twice.
		header.Del(idempotencyHeader)
	}
	if err := checkHeaderValues(header); err != nil {
		return nil, localError(ClientError, "Could not make the request", err)
	}
	req, err := c.newRequest(ctx, call, header)
	if err != nil {
		return nil, localError(ClientError, "Could not make the request", err)
	}

	resp, err := c.http.Do(req)
	if err != nil {
		if unread := call.upload.failure(); unread != nil {
			return nil, unread
		}
		return nil, localError(NetworkError, "No reply from "+c.endpoint.Host, err)
	}
	if call.replyHeader != nil {
		maps.Copy(call.replyHeader, resp.Header)
	}
	return resp, nil
}

// checkHeaderValues finds what net/http would refuse to send, with an error that looks like the network's.
func checkHeaderValues(header http.Header) error {
	isControl := func(r rune) bool { return (r < ' ' && r != '\t') || r == 0x7f }
	for name, values := range header {
		for _, value := range values {
			if strings.ContainsFunc(value, isControl) {
				return fmt.Errorf("the header %s has a line break or another control character", name)
			}
		}
	}
	return nil
}

// newRequest returns a GET for a small query, a multipart POST for a call with files, and otherwise a POST of JSON.
func (c *Client) newRequest(ctx context.Context, call *call, header http.Header) (*http.Request, error) {
	if call.upload != nil {
		return call.upload.newRequest(ctx, c.urlOf(call.path, nil), header, call.input)
	}
	if call.kind == procedure.KindQuery && !c.postQueries && utf8.RuneCount(call.input) <= maxInputLength {
		if target := c.urlOf(call.path, call.input); len(target) <= maxURLLength {
			req, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
			if err != nil {
				return nil, err
			}
			req.Header = header
			return req, nil
		}
	}
	body := append(call.envelope(string(call.kind)), '}')
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.endpoint.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header = header
	req.Header.Set("Content-Type", "application/json")
	return req, nil
}

// urlOf returns the endpoint with a path, and any input, added to its query.
func (c *Client) urlOf(path string, input []byte) string {
	u := *c.endpoint
	if u.RawQuery != "" {
		u.RawQuery += "&"
	}
	u.RawQuery += "path=" + url.QueryEscape(path)
	if input != nil {
		u.RawQuery += "&input=" + url.QueryEscape(string(input))
	}
	return u.String()
}
