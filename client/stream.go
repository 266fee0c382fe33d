package client

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"iter"
	"math"
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/procedure"
)

// Stream returns the values of the streaming mutation at a dotted path. Each loop over them runs
// the mutation, and leaving the loop cancels it. An error is the last thing that a loop gets.
//
// The call is never sent twice. A stream that is cut short ends with [NetworkError].
func Stream[O any](ctx context.Context, c *Client, path string, input any, opts ...CallOption) iter.Seq2[O, error] {
	return func(yield func(O, error) bool) {
		var zero O
		call, failure := newCall(procedure.KindMutation, path, input, opts)
		if failure != nil {
			yield(zero, failure)
			return
		}
		call.streams = true

		ctx, cancel := c.bind(ctx)
		defer cancel()
		err := c.do(ctx, call, func(resp *http.Response) *Error {
			return c.readStream(ctx, resp, func(data []byte) (bool, *Error) {
				value, misfit := decode[O](data)
				if misfit != nil {
					return false, misfit
				}
				return yield(value, nil), nil
			})
		})
		if err != nil {
			yield(zero, err)
		}
	}
}

func isEventStream(resp *http.Response) bool {
	return resp.StatusCode == http.StatusOK && strings.HasPrefix(resp.Header.Get("Content-Type"), "text/event-stream")
}

// readStream hands each value to emit, until the stream ends or emit returns false. It closes the body.
func (c *Client) readStream(ctx context.Context, resp *http.Response, emit func([]byte) (bool, *Error)) *Error {
	if !isEventStream(resp) {
		return c.readRefusal(resp, "a stream")
	}
	defer resp.Body.Close()

	lines := bufio.NewScanner(resp.Body)
	lines.Buffer(nil, int(min(c.maxMessage, math.MaxInt32)))
	for lines.Scan() {
		if err := c.interrupted(ctx); err != nil {
			return c.brokeOff(err)
		}
		text, isData := bytes.CutPrefix(lines.Bytes(), []byte("data:"))
		if !isData {
			continue // a keep-alive, or the blank line after a message
		}
		m, whole := parseMessage(text)
		switch {
		case !whole:
			return c.brokeOff(io.ErrUnexpectedEOF)
		case m.failure != nil:
			return m.failure
		case m.kind == "complete":
			return nil
		case m.kind == "data":
			if more, misfit := emit(m.data); !more {
				return misfit
			}
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return tooLarge(c.maxMessage)
	case err != nil:
		return c.brokeOff(err)
	default:
		return c.brokeOff(io.ErrUnexpectedEOF)
	}
}
