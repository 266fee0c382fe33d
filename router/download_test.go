package router_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func contentOf(t *testing.T, file procedure.File) string {
	t.Helper()
	content, err := io.ReadAll(file.Body)
	require.NoError(t, err)
	return string(content)
}

// A body is a download's content that notes when it is closed.
type body struct {
	io.Reader
	closed int
}

func (b *body) Close() error {
	b.closed++
	return nil
}

func TestADownloadIsSentInsideTheSteps(t *testing.T) {
	var order []string
	around := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			assert.True(t, call.Streams())
			assert.NoError(t, call.SetHeader("X-Rows", "1"))
			result, err := next(ctx, call)
			assert.Nil(t, result)
			order = append(order, "step returns")
			return result, err
		}
	}
	app, _ := single(t, procedure.Query(public.Use(around), func(ctx context.Context, _ none) (procedure.File, error) {
		write := func(w io.Writer) error {
			order = append(order, "content")
			_, err := io.WriteString(w, "a,b\n")
			return errors.Join(err, ctx.Err())
		}
		return procedure.File{Name: "../out/票\r\n.csv", ContentType: "text/csv", Body: procedure.Produce(write)}, nil
	}))

	header := http.Header{}
	file, err := router.Call[procedure.File](t.Context(), app, "p", nil, router.WithResponseHeader(header))
	require.NoError(t, err)
	assert.Equal(t, "票.csv", file.Name)
	assert.Equal(t, "text/csv", file.ContentType)
	assert.EqualValues(t, 4, file.Size)
	assert.Equal(t, "a,b\n", contentOf(t, file))
	assert.Equal(t, "1", header.Get("X-Rows"))
	assert.Equal(t, []string{"content", "step returns"}, order)

	_, err = router.Call[string](t.Context(), app, "p", nil)
	assert.ErrorContains(t, err, "is a procedure.File")
}

func TestADownloadsBodyIsClosedOnceWhateverHappens(t *testing.T) {
	broken := iotest.ErrReader(errors.New("disk on fire"))
	tests := []struct {
		name    string
		content io.Reader
		size    int64
		logged  string // empty for success
	}{
		{name: "whole", content: strings.NewReader("abc"), size: 3},
		{name: "empty", content: strings.NewReader("")},
		{name: "fails at once", content: broken, logged: "disk on fire"},
		{name: "fails midway", content: io.MultiReader(strings.NewReader("abc"), broken), logged: "disk on fire"},
		{name: "shorter than its size", content: strings.NewReader("abc"), size: 4, logged: "has 3 bytes"},
		{name: "panics", content: procedure.Produce(func(io.Writer) error { panic("no rows") }), logged: "no rows"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			content := &body{Reader: tt.content}
			app, log := single(t, returning(procedure.File{Body: content, Size: tt.size}, nil))
			_, err := router.Call[procedure.File](t.Context(), app, "p", nil)
			assert.Equal(t, 1, content.closed)
			if tt.logged == "" {
				require.NoError(t, err)
				return
			}
			assert.Equal(t, procedure.InternalError, failureOf(t, err).Code)
			assert.Contains(t, log.String(), tt.logged)
		})
	}
}

func TestNoStepCanMakeUpForADownload(t *testing.T) {
	half := func(context.Context, none) (procedure.File, error) {
		content := io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(errors.New("disk on fire")))
		return procedure.File{Body: content}, nil
	}
	tests := []struct {
		name   string
		step   func(next func() (any, error)) (any, error)
		logged string
	}{
		{"returns a file", func(func() (any, error)) (any, error) { return procedure.File{}, nil }, "check Call.Streams"},
		{"returns nothing", func(func() (any, error)) (any, error) { return nil, nil }, "was not sent"},
		{"hides the error", func(next func() (any, error)) (any, error) {
			_, _ = next()
			return nil, nil
		}, "disk on fire"},
		{"tries again", func(next func() (any, error)) (any, error) {
			_, _ = next()
			return next()
		}, "after the download had begun"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			steps := public.Use(func(next procedure.Handler) procedure.Handler {
				return func(ctx context.Context, call *procedure.Call) (any, error) {
					return tt.step(func() (any, error) { return next(ctx, call) })
				}
			})
			app, log := single(t, procedure.Query(steps, half))
			_, err := router.Call[procedure.File](t.Context(), app, "p", nil)
			assert.Equal(t, procedure.InternalError, failureOf(t, err).Code)
			assert.Contains(t, log.String(), tt.logged)
		})
	}
}
