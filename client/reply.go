package client

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// excerptLength is how many bytes of a foreign reply an error quotes.
const excerptLength = 200

// readReply returns the JSON of the result, or the error that the reply amounts to. It closes the body.
func (c *Client) readReply(resp *http.Response) ([]byte, *Error) {
	defer resp.Body.Close()
	body, whole, err := readUpTo(resp.Body, c.maxMessage)
	if err != nil {
		return nil, c.brokeOff(err)
	}
	if !whole {
		return nil, tooLarge(c.maxMessage).from(resp)
	}
	data, failure := parseReply(resp, body)
	if failure != nil {
		return nil, failure.from(resp)
	}
	return data, nil
}

// readRefusal returns the error of a reply that should have been a file or a stream, and is not.
func (c *Client) readRefusal(resp *http.Response, wanted string) *Error {
	if _, failure := c.readReply(resp); failure != nil {
		return failure
	}
	failure := &Error{Code: BadResponse, Message: "Expected " + wanted + ", but the procedure returned a single value"}
	return failure.from(resp)
}

func (c *Client) brokeOff(cause error) *Error {
	return localError(NetworkError, "The reply from "+c.endpoint.Host+" broke off", cause)
}

// from adds to e what the reply's status and headers say, and returns e.
func (e *Error) from(resp *http.Response) *Error {
	e.Status = resp.StatusCode
	e.RetryAfter = retryAfter(resp.Header.Get("Retry-After"))
	if redirect := describeRedirect(resp.Request); redirect != "" {
		e.Message += " (" + redirect + ")"
	}
	return e
}

// describeRedirect says where a request ended up and what it lost on the way, or "" if it wasn't redirected.
func describeRedirect(last *http.Request) string {
	if last == nil || last.Response == nil {
		return ""
	}
	first := last
	for first.Response != nil && first.Response.Request != nil {
		first = first.Response.Request
	}
	// The query is left out, as it holds the input.
	text := "the request was redirected to " + last.URL.Scheme + "://" + last.URL.Host + last.URL.EscapedPath()
	if first.Method != last.Method {
		text += ", which turned the " + first.Method + " into a " + last.Method
	}
	if first.Header.Get("Authorization") != "" && last.Header.Get("Authorization") == "" {
		text += ", without its Authorization"
	}
	return text
}

// readUpTo reads r to its end, or reports that what it read is not the whole because there are over limit bytes.
func readUpTo(r io.Reader, limit int64) (data []byte, whole bool, err error) {
	data, err = io.ReadAll(io.LimitReader(r, min(limit, math.MaxInt64-1)+1))
	return data, int64(len(data)) <= limit, err
}

func parseReply(resp *http.Response, body []byte) ([]byte, *Error) {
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
	if err == nil && string(ok) == "true" && data != nil && resp.StatusCode/100 == 2 {
		return data, nil
	}
	if err == nil && string(ok) == "false" {
		if failure := parseError(failed); failure != nil {
			return nil, failure
		}
	}
	return nil, foreignReply(resp, body)
}

// foreignReply returns the error for a reply that the router didn't write, such as a proxy's or HTTP middleware's.
func foreignReply(resp *http.Response, body []byte) *Error {
	excerpt := strings.ToValidUTF8(string(body[:min(len(body), excerptLength)]), "")
	excerpt = cmp.Or(strings.Join(strings.Fields(excerpt), " "), "an empty body")
	failure := &Error{
		Code:    BadResponse,
		Message: fmt.Sprintf("Expected an RPC reply, but got HTTP %d with %s", resp.StatusCode, excerpt),
	}
	if cause := likelyCause(resp); cause != "" {
		failure.Message += ". " + cause
	}
	switch resp.StatusCode {
	case http.StatusUnauthorized:
		failure.Code = procedure.Unauthorized
	case http.StatusForbidden:
		failure.Code = procedure.Forbidden
	}
	return failure
}

func likelyCause(resp *http.Response) string {
	if isDownload(resp) {
		return "That is a file; ask for a procedure.File"
	}
	if isEventStream(resp) {
		return "That is a stream; read it with client.Stream"
	}
	switch resp.StatusCode {
	case http.StatusUnauthorized, http.StatusForbidden:
		return "Something in front of the router refused the request"
	case http.StatusOK, http.StatusNotFound, http.StatusMethodNotAllowed:
		return "The endpoint may not be where the router is mounted"
	case http.StatusTemporaryRedirect, http.StatusPermanentRedirect, http.StatusMovedPermanently, http.StatusFound:
		location, _, _ := strings.Cut(resp.Header.Get("Location"), "?")
		return "The endpoint redirects to " + location
	case http.StatusRequestEntityTooLarge:
		return "The request is too large for a proxy in front of the router"
	case http.StatusRequestURITooLong:
		return "The URL is too long for a proxy in front of the router; see client.WithPostQueries"
	case http.StatusRequestHeaderFieldsTooLarge:
		return "The request's headers are too large"
	case http.StatusTooManyRequests:
		return "Something in front of the router limits the rate of requests"
	case http.StatusBadGateway, http.StatusServiceUnavailable:
		return "A proxy could not reach the server"
	case http.StatusGatewayTimeout:
		return "A proxy stopped waiting for the server, where the call may still have run"
	default:
		return ""
	}
}

func retryAfter(value string) time.Duration {
	// A number that is out of range comes back clamped, with an error that can be ignored.
	if seconds, _ := strconv.ParseUint(value, 10, 32); seconds > 0 {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(value); err == nil {
		return max(time.Until(at), 0)
	}
	return 0
}
