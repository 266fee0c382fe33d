package router_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type explosive struct{}

func (explosive) MarshalJSON() ([]byte, error) { panic("hunter2") }
func (*explosive) UnmarshalJSON([]byte) error  { panic("hunter2") }

func failing(err error, opts ...procedure.Option) *procedure.Procedure {
	return returning(none{}, err, opts...)
}

func returning[T any](result T, err error, opts ...procedure.Option) *procedure.Procedure {
	return procedure.Query(public, func(context.Context, any) (T, error) { return result, err }, opts...)
}

func step(h procedure.Handler) procedure.Builder[context.Context] {
	return public.Use(func(procedure.Handler) procedure.Handler { return h })
}

func TestInternalErrorsAreLoggedAndHidden(t *testing.T) {
	tests := []struct {
		name   string
		p      *procedure.Procedure
		logged string
	}{
		{"plain error", failing(errors.New("hunter2")), "hunter2"},
		{"another call's deadline", failing(context.DeadlineExceeded), "deadline exceeded"},
		{"typed nil", failing((*procedure.Error)(nil)), "is nil"},
		{
			"panic in a handler",
			procedure.Query(public, func(context.Context, any) (int, error) { panic("hunter2") }),
			"errors_test.go",
		},
		{
			"panic in middleware",
			procedure.Query(step(func(context.Context, *procedure.Call) (any, error) { panic("hunter2") }), echo[int]),
			"hunter2",
		},
		{"panic in a marshaller", returning(explosive{}, nil), "hunter2"},
		{"panic in an unmarshaller", procedure.Query(public, echo[explosive]), "hunter2"},
		{"NaN", returning(math.NaN(), nil), "NaN"},
		{
			"another type from middleware",
			procedure.Query(step(func(context.Context, *procedure.Call) (any, error) { return "x", nil }), echo[int]),
			"the result is a string",
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			app, log := single(t, tt.p)
			_, err := router.Call[any](t.Context(), app, "p", 31337)
			failure := failureOf(t, err)
			assert.Equal(
				t,
				procedure.Error{
					Code:    procedure.InternalError,
					Message: "An unexpected error occurred",
					Status:  500,
					Cause:   failure.Cause,
				},
				*failure,
			)
			assert.Contains(t, log.String(), `"level":"error"`)
			assert.Contains(t, log.String(), tt.logged)
			assert.NotContains(t, log.String(), `31337,`, "inputs are not logged")
		})
	}
}

func TestAPanicIsLoggedOnceWhateverMiddlewareMakesOfIt(t *testing.T) {
	for _, swallow := range []bool{false, true} {
		app, log := single(t, procedure.Query(public.Use(func(next procedure.Handler) procedure.Handler {
			return func(ctx context.Context, call *procedure.Call) (any, error) {
				if _, err := next(ctx, call); !swallow {
					return nil, err
				}
				return 0, nil
			}
		}), func(context.Context, any) (int, error) { panic("hunter2") }))
		_, err := router.Call[int](t.Context(), app, "p", nil)
		assert.Equal(t, swallow, err == nil)
		assert.Equal(t, 1, strings.Count(log.String(), `"stack"`))
		assert.Equal(t, 1, strings.Count(log.String(), "\n"))
	}
}

func TestCodedErrors(t *testing.T) {
	mapper := router.WithErrorMapper(func(err error) *procedure.Error {
		if errors.Is(err, sql.ErrNoRows) {
			return procedure.Errorf(procedure.NotFound, "Not found")
		}
		return nil
	})
	tests := []struct {
		name   string
		err    error
		code   procedure.Code
		status int
	}{
		{"wrapped", fmt.Errorf("context: %w", procedure.Errorf(procedure.Conflict, "Taken")), procedure.Conflict, 409},
		{"own code", procedure.Errorf("SOLD_OUT", "Gone"), "SOLD_OUT", 400},
		{"own status", &procedure.Error{Code: "SOLD_OUT", Status: 410}, "SOLD_OUT", 410},
		{"a status that is no error", &procedure.Error{Code: procedure.Forbidden, Status: 200}, procedure.Forbidden, 403},
		{"mapped", fmt.Errorf("load: %w", sql.ErrNoRows), procedure.NotFound, 404},
		{"not mapped", sql.ErrTxDone, procedure.InternalError, 500},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			var seen error
			app, _ := single(t, failing(tt.err), mapper, router.WithMiddleware(func(next procedure.Handler) procedure.Handler {
				return func(ctx context.Context, call *procedure.Call) (any, error) {
					_, seen = next(ctx, call)
					return nil, seen
				}
			}))
			_, err := router.Call[none](t.Context(), app, "p", nil)
			assert.Equal(t, tt.code, failureOf(t, err).Code)
			assert.Equal(t, tt.status, failureOf(t, err).Status)
			assert.Equal(t, tt.code, failureOf(t, seen).Code, "middleware sees the final code")
		})
	}
}

func TestDetailsThatWouldMisleadAreLeftOut(t *testing.T) {
	declared := procedure.Errorf(procedure.Conflict, "Taken").WithDetails([]string{})
	for name, p := range map[string]*procedure.Procedure{
		"not the declared type": failing(declared.WithDetails(7), procedure.WithErrors(declared)),
		"can't be encoded":      failing(declared.WithDetails(explosive{})),
	} {
		app, log := single(t, p)
		_, err := router.Call[none](t.Context(), app, "p", nil)
		assert.ErrorIs(t, err, declared, name)
		assert.Nil(t, failureOf(t, err).Details, name)
		assert.Contains(t, log.String(), "error details left out", name)
	}
}
