package vdl

import (
	"bytes"
	"net/http"
	"reflect"
	"strings"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
	"github.com/treerpc/treerpc/internal/transport/services"
	"github.com/treerpc/treerpc/procedure"
)

// outputFormat writes a result or an event in its envelope.
var outputFormat = &core.Format{Append: func(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	dst = append(dst, `{"ok":true,"output":`...)
	dst, err := appendOutput(dst, t, v)
	return append(dst, '}'), err
}}

// appendOutput appends v as an object in which no member is null, at any depth.
func appendOutput(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	start := len(dst)
	wrapped := services.Wrapped(t)
	if wrapped {
		dst = append(dst, `{"value":`...)
	}
	dst, err := t.Append(dst, v)
	if err != nil {
		return dst, err
	}
	if wrapped {
		dst = append(dst, '}')
	}

	text := dst[start:]
	switch {
	case string(text) == "null":
		return append(dst[:start], "{}"...), nil
	case bytes.Contains(text, []byte(":null")):
		return appendWithoutNulls(dst[:start], cursor.At(bytes.Clone(text))), nil
	default:
		return dst, nil
	}
}

// appendWithoutNulls appends the next value, leaving out the null members of its objects.
func appendWithoutNulls(dst []byte, c cursor.Cursor) []byte {
	switch c.Peek() {
	case '[':
		dst = append(dst, '[')
		c.Elements(func(int) {
			dst = append(appendWithoutNulls(dst, c), ',')
		})
		return cursor.CloseList(dst, ']')
	case '{':
		dst = append(dst, '{')
		c.Elements(func(int) {
			start := len(dst)
			dst = append(dst, c.Take()...) // the name, escaped as it was
			dst = append(dst, ':')
			if c.Peek() == 'n' {
				c.Take()
				dst = dst[:start]
				return
			}
			dst = append(appendWithoutNulls(dst, c), ',')
		})
		return cursor.CloseList(dst, '}')
	default:
		return append(dst, c.Take()...)
	}
}

// appendFailure appends the envelope of a failure.
func appendFailure(dst []byte, failure *engine.Failure) []byte {
	shown := *failure
	shown.Details = detailsObject(failure)
	shown.Reason = "" // VDL's errors have no such member
	dst = append(dst, `{"ok":false,"error":{"category":`...)
	dst = schema.AppendString(dst, category(failure))
	dst = append(dst, ',')
	dst = shown.AppendMembers(dst)
	return append(dst, "}}"...)
}

// detailsObject returns a failure's details as an object, since the Go client reads nothing else.
func detailsObject(failure *engine.Failure) []byte {
	details := failure.Details
	switch {
	case details == nil || details[0] == '{':
		return details
	case details[0] == '[' && failure.Code == procedure.ValidationError:
		return []byte(`{"issues":` + string(details) + "}")
	default:
		return []byte(`{"value":` + string(details) + "}")
	}
}

func category(failure *engine.Failure) string {
	if failure.Code == procedure.ValidationError {
		return "ValidationError"
	}
	text := http.StatusText(failure.Status)
	if text == "" {
		text = http.StatusText(failure.Status / 100 * 100)
	}
	return strings.ReplaceAll(text, " ", "")
}

// statusOf returns 200 unless the failure is one of transport, since clients discard the body of any other status.
func statusOf(failure *engine.Failure) int {
	switch code := failure.Code; {
	case code == procedure.PayloadTooLarge, code == procedure.UnsupportedMediaType, code == procedure.Unavailable:
		return code.Status()
	case code == procedure.MethodNotAllowed && failure.Status == http.StatusMethodNotAllowed:
		return failure.Status
	}
	return http.StatusOK
}
