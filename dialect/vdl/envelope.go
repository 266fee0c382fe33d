package vdl

import (
	"bytes"
	"net/http"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
	"github.com/treerpc/treerpc/procedure"
)

// outputFormat writes a result or an event in its envelope.
var outputFormat = &core.Format{Append: func(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	dst, err := appendOutput(append(dst, `{"ok":true,"output":`...), t, v)
	return append(dst, '}'), err
}}

// appendOutput appends v as an object in which no member is null, at any depth.
func appendOutput(dst []byte, t *schema.Type, v reflect.Value) ([]byte, error) {
	start, wrapped := len(dst), services.Wrapped(t)
	if wrapped {
		dst = append(dst, `{"value":`...)
	}
	dst, err := t.Append(dst, v)
	if wrapped {
		dst = append(dst, '}')
	}
	switch text := dst[start:]; {
	case err != nil:
		return dst, err
	case string(text) == "null":
		return append(dst[:start], "{}"...), nil
	case bytes.Contains(text, []byte(":null")):
		return appendWithoutNulls(dst[:start], schema.Tokens(bytes.Clone(text)))
	}
	return dst, nil
}

// appendWithoutNulls appends the next value, leaving out the null members of its objects.
func appendWithoutNulls(dst []byte, tokens *jsontext.Decoder) ([]byte, error) {
	open := tokens.PeekKind()
	if open != '{' && open != '[' {
		scalar, err := tokens.ReadValue()
		return append(dst, scalar...), err
	}
	_, err := tokens.ReadToken()
	dst = append(dst, byte(open))
	for first := len(dst); err == nil && schema.More(tokens); {
		start := len(dst)
		if start > first {
			dst = append(dst, ',')
		}
		if open == '{' {
			if dst, err = appendWithoutNulls(dst, tokens); err != nil {
				break
			}
			if dst = append(dst, ':'); tokens.PeekKind() == 'n' {
				dst, err = dst[:start], tokens.SkipValue()
				continue
			}
		}
		dst, err = appendWithoutNulls(dst, tokens)
	}
	if err != nil {
		return dst, err
	}
	closing, err := tokens.ReadToken()
	return append(dst, byte(closing.Kind())), err
}

// appendFailure appends the envelope of a failure. Its details become an object, since the Go client reads nothing else.
func appendFailure(dst []byte, failure *engine.Failure) []byte {
	shown := *failure
	switch details := failure.Details; {
	case details == nil || details[0] == '{':
	case details[0] == '[' && failure.Code == procedure.ValidationError:
		shown.Details = []byte(`{"issues":` + string(details) + "}")
	default:
		shown.Details = []byte(`{"value":` + string(details) + "}")
	}
	dst = schema.AppendString(append(dst, `{"ok":false,"error":{"category":`...), category(failure))
	return append(shown.AppendMembers(append(dst, ',')), "}}"...)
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
