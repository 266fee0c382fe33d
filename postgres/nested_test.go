package postgres_test

import (
	"context"
	"io"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestNestedUploadLastsUntilItsAfterSuccess(t *testing.T) {
	type Attach struct {
		File procedure.File `json:"file"`
	}
	const size = 1 << 20 // enough to wait on disk
	in := start(t)
	var body io.Reader
	var read int64
	attach := func(ctx context.Context, upload Attach) (procedure.None, error) {
		body = upload.File.Body
		procedure.CallOf(ctx).AfterSuccess(func(context.Context) {
			var err error
			read, err = io.Copy(io.Discard, body)
			assert.NoError(t, err)
		})
		return procedure.None{}, nil
	}
	app := in.route(router.Tree{"attach": procedure.Mutation(procedure.New(), attach)})

	err := in.Run(t.Context(), func(ctx context.Context) error {
		file := procedure.File{Name: "scan", Body: strings.NewReader(strings.Repeat("x", size))}
		_, err := router.Call[procedure.None](ctx, app, "attach", Attach{File: file})
		return err
	})
	require.NoError(t, err)
	assert.EqualValues(t, size, read)
	_, err = body.(io.ReaderAt).ReadAt(make([]byte, 1), 0)
	assert.Error(t, err, "the file is gone after the commit")
}

func TestGoroutinesReadRowsInNestedRuns(t *testing.T) {
	in := start(t)
	counts := make([]int, 8)
	err := in.Run(t.Context(), func(ctx context.Context) error {
		var group errgroup.Group
		for i := range counts {
			list := func(ctx context.Context) error {
				rows, _ := in.Query(ctx, "select generate_series(1, 1000)") // CollectRows reports the error
				numbers, err := pgx.CollectRows(rows, pgx.RowTo[int])
				counts[i] = len(numbers)
				return err
			}
			group.Go(func() error { return in.Run(ctx, list) })
		}
		return group.Wait()
	})
	require.NoError(t, err)
	for _, count := range counts {
		assert.Equal(t, 1000, count)
	}
}
