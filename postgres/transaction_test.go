package postgres_test

import (
	"context"
	"io"
	"math"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestAFailedCallLeavesNothingAndFreesItsKey(t *testing.T) {
	t.Parallel()
	in := start(t)
	tests := []struct {
		name    string
		handler func() (float64, error)
		step    error
		want    procedure.Code
	}{
		{
			name:    "an error",
			handler: func() (float64, error) { return 0, procedure.Errorf(procedure.Conflict, "No") },
			want:    procedure.Conflict,
		},
		{name: "a panic", handler: func() (float64, error) { panic("boom") }, want: procedure.InternalError},
		{
			name:    "a result that can't be encoded",
			handler: func() (float64, error) { return math.NaN(), nil },
			want:    procedure.InternalError,
		},
		{
			name:    "a later step's error",
			handler: func() (float64, error) { return 1, nil },
			step:    procedure.Errorf(procedure.Forbidden, "No"),
			want:    procedure.Forbidden,
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			in.exec("delete from notes")
			position := in.position()
			failing := true
			followed := 0
			step := around(func(ctx context.Context, call *procedure.Call, next procedure.Handler) (any, error) {
				result, err := next(ctx, call)
				if failing && tt.step != nil {
					return nil, tt.step
				}
				return result, err
			})
			handler := func(ctx context.Context, text string) (float64, error) {
				require.NoError(t, in.adding(text, nil)(ctx))
				procedure.CallOf(ctx).AfterSuccess(func(context.Context) { followed++ })
				if failing {
					return tt.handler()
				}
				return 1, nil
			}
			base := procedure.New().Use(in.Transaction(), step)
			app := in.route(router.Tree{"add": procedure.Mutation(base, handler, procedure.WithIdempotency())})

			for _, key := range []string{"", tt.name} {
				_, err := callAdd(t.Context(), app, "a", key)
				require.Equal(t, tt.want, codeOf(err))
			}
			failing = false
			_, err := router.Call[float64](t.Context(), app, "add", "a", router.WithHeader("Idempotency-Key", tt.name))
			require.NoError(t, err)
			in.requireHistory(position, "a")
			assert.Equal(t, 1, followed)
		})
	}
}

func TestInputIsCheckedBeforeTheTransactionBegins(t *testing.T) {
	t.Parallel()
	in := start(t)
	app := in.serve(in.add, in.Transaction())
	before := in.pool.Stat().AcquireCount()
	_, err := router.Call[int64](t.Context(), app, "add", 7)
	assert.Equal(t, procedure.ValidationError, codeOf(err))
	assert.Equal(t, before, in.pool.Stat().AcquireCount())
}

func TestTransactionRefusesAtStartUp(t *testing.T) {
	t.Parallel()
	in := start(t)
	base := procedure.New().Use(in.Transaction())
	stream := func(context.Context, string, *procedure.Stream[string]) error { return nil }
	download := func(context.Context, string) (procedure.File, error) { return procedure.File{}, io.EOF }
	wrong := procedure.New().Use(in.Transaction(postgres.WithCommitTimeout(0)))
	tests := []struct {
		name      string
		procedure *procedure.Procedure
		want      string
	}{
		{name: "a subscription", procedure: procedure.Subscription(base, stream), want: "db.Run"},
		{name: "a streaming mutation", procedure: procedure.StreamingMutation(base, stream), want: "db.Run"},
		{name: "a download", procedure: procedure.Query(base, download), want: "db.Run"},
		{name: "a wrong option", procedure: procedure.Mutation(wrong, in.add), want: "WithCommitTimeout"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := router.New(router.Tree{"culprit": tt.procedure})
			require.ErrorContains(t, err, "culprit")
			require.ErrorContains(t, err, tt.want)
		})
	}
}

func TestACallNeedsOneConnection(t *testing.T) {
	t.Parallel()
	in := connect(t, start(t).url+"&pool_max_conns=1")
	base := procedure.New().Use(in.Transaction())
	var app *router.Router
	outer := func(ctx context.Context, text string) (int64, error) {
		if _, err := in.topic.Position(ctx, "a key that has no log yet"); err != nil {
			return 0, err
		}
		procedure.CallOf(ctx).AfterSuccess(func(ctx context.Context) { assert.NoError(t, in.adding("after", nil)(ctx)) })
		if _, err := router.Call[int64](ctx, app, "stored", "stored", router.WithHeader("Idempotency-Key", "1")); err != nil {
			return 0, err
		}
		return router.Call[int64](ctx, app, "inner", text, router.WithHeader("Idempotency-Key", "1"))
	}
	app = in.route(router.Tree{
		"add":    procedure.Mutation(base, outer, procedure.WithIdempotency()),
		"inner":  procedure.Mutation(base, in.add, procedure.WithIdempotency()),
		"stored": procedure.Mutation(procedure.New(), in.add, procedure.WithIdempotency()),
	}, router.WithIdempotencyStore(in.IdempotencyStore()))
	position := in.position()

	_, err := callAdd(t.Context(), app, "inner", "1")
	require.NoError(t, err)
	in.requireHistory(position, "stored", "inner", "after")
}

func TestCommitSettlesTheCall(t *testing.T) {
	t.Parallel()
	in := start(t)
	for _, key := range []string{"", "key"} {
		in.exec("delete from notes")
		position := in.position()
		var results []any
		failing := true
		outer := around(func(ctx context.Context, call *procedure.Call, next procedure.Handler) (any, error) {
			for range 2 {
				result, err := next(ctx, call)
				require.NoError(t, err)
				results = append(results, result)
			}
			if failing {
				return nil, procedure.Errorf(procedure.Forbidden, "Too late")
			}
			return results[len(results)-1], nil
		})
		app := in.serve(func(ctx context.Context, text string) (int64, error) {
			procedure.CallOf(ctx).AfterSuccess(func(ctx context.Context) { assert.NoError(t, in.adding("after", nil)(ctx)) })
			return in.add(ctx, text)
		}, outer, in.Transaction())

		_, err := callAdd(t.Context(), app, "a", key)
		require.Equal(t, procedure.Forbidden, codeOf(err))
		assert.Equal(t, results[0], results[1])
		if key != "" {
			failing = false
			id, err := callAdd(t.Context(), app, "a", key)
			require.NoError(t, err, "the later step's error reached the first caller alone")
			assert.Equal(t, results[0], id)
		}
		in.requireHistory(position, "a", "after")
	}
}

func TestCommitOutlastsTheCallsDeadline(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	app := in.serve(func(ctx context.Context, text string) (int64, error) {
		id, err := in.add(context.WithoutCancel(ctx), text)
		<-ctx.Done()
		return id, err
	}, middleware.Timeout(500*time.Millisecond), in.Transaction())
	_, err := callAdd(t.Context(), app, "late", "key")
	require.NoError(t, err)
	in.requireHistory(position, "late")
}

func TestAHandlerRunsAgainOnlyIfAsked(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	runs := 0
	var followed []int
	handler := func(ctx context.Context, text string) (int64, error) {
		runs++
		run := runs
		call := procedure.CallOf(ctx)
		call.AfterSuccess(func(context.Context) { followed = append(followed, run) })
		id, err := in.add(ctx, text)
		if err != nil || run > 2 {
			return id, err
		}
		require.NoError(t, call.SetHeader("X-Undone", "yes"))
		return 0, in.conflict(ctx)
	}

	_, err := callAdd(t.Context(), in.serve(handler, in.Transaction()), "a", "key")
	assert.Equal(t, procedure.InternalError, codeOf(err))
	assert.Equal(t, 1, runs)

	header := http.Header{}
	app := in.serve(handler, in.Transaction(postgres.WithRetries(1)))
	_, err = callAdd(t.Context(), app, "a", "key", router.WithResponseHeader(header))
	require.NoError(t, err)
	assert.Equal(t, []int{3}, followed)
	assert.Empty(t, header.Get("X-Undone"))
	in.requireHistory(position, "a")
}

func TestRetriesMendRealConflicts(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	app := in.serve(func(ctx context.Context, _ string) (int64, error) {
		var text string
		if err := in.QueryRow(ctx, "select count(*)::text from notes").Scan(&text); err != nil {
			return 0, err
		}
		return in.add(ctx, text)
	}, in.Transaction(at("serializable"), postgres.WithRetries(100)))

	want := []string{"0", "1", "2", "3", "4", "5", "6", "7"}
	var wg sync.WaitGroup
	for _, key := range want {
		wg.Go(func() {
			_, err := callAdd(t.Context(), app, "", key)
			assert.NoError(t, err)
		})
	}
	wg.Wait()
	in.requireHistory(position, want...)
}

func TestANestedCallFollowsTheOutermostCommit(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	var followed []string
	app := in.serve(func(ctx context.Context, text string) (int64, error) {
		procedure.CallOf(ctx).AfterSuccess(func(ctx context.Context) {
			followed = append(followed, text)
			assert.NoError(t, in.QueryRow(ctx, "select 1").Scan(new(int)), "its context has no ended transaction")
		})
		if text == "failing" {
			return 0, in.adding(text, errBoom)(ctx)
		}
		return in.add(ctx, text)
	}, in.Transaction())

	for _, outcome := range []error{errBoom, nil} {
		err := in.Run(t.Context(), func(ctx context.Context) error {
			id, err := callAdd(ctx, app, "a", "key")
			require.NoError(t, err)
			again, err := callAdd(ctx, app, "a", "key")
			require.NoError(t, err)
			assert.Equal(t, id, again)
			_, err = callAdd(ctx, app, "failing", "other key")
			require.ErrorIs(t, err, errBoom)
			assert.Empty(t, followed)
			return outcome
		})
		require.Equal(t, outcome, err)
	}
	_, err := callAdd(t.Context(), app, "a", "key")
	require.NoError(t, err)
	assert.Equal(t, []string{"a"}, followed)
	in.requireHistory(position, "a")
}

func TestAfterSuccessIsDroppedWithItsRun(t *testing.T) {
	t.Parallel()
	in := start(t)
	var followed []error
	app := in.serve(func(ctx context.Context, _ string) (int64, error) {
		for _, outcome := range []error{errBoom, nil} {
			_ = in.Run(ctx, func(ctx context.Context) error {
				procedure.CallOf(ctx).AfterSuccess(func(context.Context) { followed = append(followed, outcome) })
				return outcome
			})
		}
		return 0, nil
	})
	_, err := callAdd(t.Context(), app, "", "")
	require.NoError(t, err)
	assert.Equal(t, []error{nil}, followed)
}

func TestTransactionTwiceInOneChain(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	app := in.serve(in.add, in.Transaction(), in.Transaction())
	for range 2 {
		_, err := callAdd(t.Context(), app, "a", "key")
		require.NoError(t, err)
	}
	in.requireHistory(position, "a")
}

type attachment struct {
	File procedure.File `json:"file"`
}

func TestARetryReadsAnUploadFromItsStart(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	runs := 0
	attach := func(ctx context.Context, upload attachment) (int64, error) {
		text, err := io.ReadAll(upload.File.Body)
		require.NoError(t, err)
		runs++
		if runs == 1 {
			return 0, in.conflict(ctx)
		}
		return in.add(ctx, string(text))
	}
	base := procedure.New().Use(in.Transaction(postgres.WithRetries(1)))
	app := in.route(router.Tree{"attach": procedure.Mutation(base, attach, procedure.WithIdempotency())})
	send := func(text string) error {
		upload := attachment{File: procedure.File{Name: "a.txt", Body: strings.NewReader(text)}}
		_, err := router.Call[int64](t.Context(), app, "attach", upload, router.WithHeader("Idempotency-Key", "key"))
		return err
	}

	require.NoError(t, send("contents"))
	require.NoError(t, send("contents"))
	assert.Equal(t, procedure.Conflict, codeOf(send("other contents")))
	in.requireHistory(position, "contents")
}

func TestAStreamingMutationCommitsWithRun(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	addEach := func(ctx context.Context, texts []string, out *procedure.Stream[string]) error {
		for _, text := range texts {
			if err := in.Run(ctx, in.adding(text, nil)); err != nil {
				return err
			}
			if err := out.Send(text); err != nil {
				return err
			}
		}
		return nil
	}
	app := in.route(router.Tree{"addEach": procedure.StreamingMutation(procedure.New(), addEach)})
	for _, err := range router.Subscribe[string](t.Context(), app, "addEach", []string{"a", "b"}) {
		require.NoError(t, err)
	}
	in.requireHistory(position, "a", "b")
}
