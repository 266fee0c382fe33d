package middleware_test

import (
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type upload struct {
	File procedure.File `json:"file"`
}

// slowNetwork is an empty body that takes a minute to arrive.
type slowNetwork struct{}

func (slowNetwork) Read([]byte) (int, error) {
	time.Sleep(time.Minute)
	return 0, io.EOF
}

func TestTimeoutLeavesOutTheTimeOfAnUpload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slowStep := func(context.Context) error {
			time.Sleep(time.Second)
			return nil
		}
		steps := procedure.New().Use(middleware.Timeout(time.Hour), middleware.Timeout(3*time.Second)).Guard(slowStep)
		app := router.Must(router.Tree{"p": procedure.Mutation(steps, func(ctx context.Context, _ upload) (string, error) {
			assert.NoError(t, ctx.Err())
			deadline, _ := ctx.Deadline()
			assert.Equal(t, 2*time.Second, time.Until(deadline))

			query, cancel := context.WithCancel(ctx)
			defer cancel()
			<-query.Done()
			assert.ErrorIs(t, query.Err(), context.DeadlineExceeded)
			return "", query.Err()
		})}, quiet)

		start := time.Now()
		_, err := router.Call[string](t.Context(), app, "p", upload{File: procedure.File{Body: slowNetwork{}}})
		assert.ErrorContains(t, err, "TIMEOUT")
		assert.Equal(t, time.Minute+3*time.Second, time.Since(start))
	})
}

func TestTimeoutStopsAtADownloadsFirstByte(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const chunk = 64 << 10 // more than is buffered
		export := func(ctx context.Context, silence time.Duration) (procedure.File, error) {
			_, hasDeadline := ctx.Deadline()
			assert.False(t, hasDeadline, "a driver would hold its connection to it")
			write := func(w io.Writer) error {
				for _, wait := range []time.Duration{silence, time.Hour} {
					select {
					case <-time.After(wait):
					case <-ctx.Done():
						return ctx.Err()
					}
					if _, err := io.WriteString(w, strings.Repeat("x", chunk)); err != nil {
						return err
					}
				}
				return nil
			}
			return procedure.File{Body: procedure.Produce(write)}, nil
		}
		timed := procedure.New().Use(middleware.Timeout(2 * time.Second))
		app := router.Must(router.Tree{"p": procedure.Query(timed, export)}, quiet)

		file, err := router.Call[procedure.File](t.Context(), app, "p", time.Second)
		require.NoError(t, err)
		assert.EqualValues(t, 2*chunk, file.Size)

		_, err = router.Call[procedure.File](t.Context(), app, "p", 3*time.Second)
		assert.ErrorContains(t, err, "TIMEOUT")

		leaving, leave := context.WithCancel(t.Context())
		time.AfterFunc(time.Minute, leave)
		_, err = router.Call[procedure.File](leaving, app, "p", time.Second)
		assert.ErrorContains(t, err, "CANCELED")
	})
}

func TestTimeoutSkipsAStreamingMutation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		timed := procedure.New().Use(middleware.Timeout(time.Second))
		thinks := func(_ context.Context, _ any, out *procedure.Stream[int]) error {
			time.Sleep(time.Minute)
			return out.Send(1)
		}
		app := router.Must(router.Tree{"p": procedure.StreamingMutation(timed, thinks)}, quiet)
		var values []int
		for value, err := range router.Subscribe[int](t.Context(), app, "p", nil) {
			require.NoError(t, err)
			values = append(values, value)
		}
		assert.Equal(t, []int{1}, values)
	})
}
