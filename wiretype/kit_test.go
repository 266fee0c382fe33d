package wiretype_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func echoRouter[T any]() (*router.Router, error) {
	echo := func(_ context.Context, in T) (T, error) { return in, nil }
	return router.New(router.Tree{"echo": procedure.Query(procedure.New(), echo)}, router.WithLogger(zerolog.Nop()))
}

// echo sends JSON to a procedure that returns its input. It returns the result, or each fault as "path: message".
func echo[T any](t *testing.T, input string) string {
	t.Helper()
	app, err := echoRouter[T]()
	require.NoError(t, err)
	result, err := router.Call[json.RawMessage](t.Context(), app, "echo", json.RawMessage(input))
	if err == nil {
		return string(result)
	}
	failure, _ := errors.AsType[*procedure.Error](err)
	faults, ok := failure.Details.([]procedure.Fault)
	require.True(t, ok, "%v", err)
	var lines []string
	for _, fault := range faults {
		lines = append(lines, fmt.Sprint(fault.Path, ": ", fault.Message))
	}
	return strings.Join(lines, "; ")
}

// assertEchoes checks echo for each pair of an input and what it gives.
func assertEchoes[T any](t *testing.T, pairs [][2]string) {
	t.Helper()
	for _, pair := range pairs {
		assert.Equal(t, pair[1], echo[T](t, pair[0]), pair[0])
	}
}

// resultError returns the hidden cause of the internal error that a procedure gives when it returns value.
func resultError[T any](t *testing.T, value T) error {
	t.Helper()
	get := func(context.Context, procedure.None) (T, error) { return value, nil }
	app := router.Must(router.Tree{"get": procedure.Query(procedure.New(), get)}, router.WithLogger(zerolog.Nop()))
	_, err := router.Call[json.RawMessage](t.Context(), app, "get", nil)
	failure, ok := errors.AsType[*procedure.Error](err)
	require.True(t, ok, "%v", err)
	require.Equal(t, procedure.InternalError, failure.Code)
	return errors.Unwrap(failure)
}
