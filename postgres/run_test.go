package postgres_test

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/pubsub"
)

func TestRunCommitsOrRollsBack(t *testing.T) {
	t.Parallel()
	in := start(t, noSweep)
	position := in.position()

	require.NoError(t, in.Run(t.Context(), in.adding("kept", nil)))
	require.ErrorIs(t, in.Run(t.Context(), in.adding("failed", errBoom)), errBoom)
	assert.PanicsWithValue(t, "boom", func() {
		_ = in.Run(t.Context(), func(ctx context.Context) error {
			assert.NoError(t, in.adding("panicked", nil)(ctx))
			panic("boom")
		})
	})
	var exiting sync.WaitGroup
	exiting.Go(func() {
		_ = in.Run(t.Context(), func(ctx context.Context) error {
			assert.NoError(t, in.adding("exited", nil)(ctx))
			runtime.Goexit()
			return nil
		})
	})
	exiting.Wait()

	in.requireHistory(position, "kept")
	assert.Zero(t, in.pool.Stat().AcquiredConns())
}

func TestNestedRunIsASavepoint(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	require.NoError(t, in.Run(t.Context(), func(ctx context.Context) error {
		require.NoError(t, in.Run(ctx, in.adding("first", nil)))
		require.ErrorIs(t, in.Run(ctx, in.adding("undone", errBoom)), errBoom)
		require.Error(t, in.Run(ctx, func(ctx context.Context) error {
			require.NoError(t, in.Run(ctx, in.adding("undone with the one around it", nil)))
			_, err := in.Exec(ctx, "select 1/0")
			return err
		}))
		return in.adding("last", nil)(ctx)
	}))
	require.ErrorIs(t, in.Run(t.Context(), func(ctx context.Context) error {
		require.NoError(t, in.Run(ctx, in.adding("undone with the transaction", nil)))
		return errBoom
	}), errBoom)
	in.requireHistory(position, "first", "last")
}

// conflict fails a transaction as a clash with another would.
func (in *instance) conflict(ctx context.Context) error {
	_, err := in.Exec(ctx, "do $$ begin raise serialization_failure; end $$")
	return err
}

func TestOnlyTheOutermostRunRetriesAndOnlyIfAsked(t *testing.T) {
	t.Parallel()
	in := start(t)
	tests := []struct {
		name string
		opts []postgres.TxOption
		fn   func(context.Context) error
		want int
	}{
		{name: "not asked", fn: in.conflict, want: 1},
		{name: "asked", opts: []postgres.TxOption{postgres.WithRetries(2)}, fn: in.conflict, want: 3},
		{name: "another error", opts: []postgres.TxOption{postgres.WithRetries(2)}, fn: in.adding("", errBoom), want: 1},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			runs := 0
			err := in.Run(t.Context(), func(ctx context.Context) error {
				return in.Run(ctx, func(ctx context.Context) error {
					runs++
					return tt.fn(ctx)
				}, postgres.WithRetries(5))
			}, tt.opts...)
			require.Error(t, err)
			assert.Equal(t, tt.want, runs)
		})
	}
}

func TestEveryMethodUsesTheTransactionOrElseThePool(t *testing.T) {
	t.Parallel()
	in := start(t)
	const insert = "insert into notes (text) values ($1) returning text"
	useAll := func(ctx context.Context) {
		require.NoError(t, in.insert(ctx, "exec"))

		rows, err := in.Query(ctx, insert, "query")
		require.NoError(t, err)
		texts, err := pgx.CollectRows(rows, pgx.RowTo[string])
		require.NoError(t, err)
		assert.Equal(t, []string{"query"}, texts)

		var text string
		require.NoError(t, in.QueryRow(ctx, insert, "row").Scan(&text))
		assert.Equal(t, "row", text)
		require.ErrorIs(t, in.QueryRow(ctx, "select '' where false").Scan(&text), pgx.ErrNoRows)

		var batch pgx.Batch
		for _, text := range []string{"batch exec", "batch row", "batch query"} {
			batch.Queue(insert, text)
		}
		results := in.SendBatch(ctx, &batch)
		tag, err := results.Exec()
		require.NoError(t, err)
		assert.EqualValues(t, 1, tag.RowsAffected())
		require.NoError(t, results.QueryRow().Scan(&text))
		assert.Equal(t, "batch row", text)
		rows, err = results.Query()
		require.NoError(t, err)
		maps, err := pgx.CollectRows(rows, pgx.RowToMap)
		require.NoError(t, err)
		assert.Equal(t, []map[string]any{{"text": "batch query"}}, maps)
		require.NoError(t, results.Close())

		copied, err := in.CopyFrom(ctx, pgx.Identifier{"notes"}, []string{"text"}, pgx.CopyFromRows([][]any{{"copy"}}))
		require.NoError(t, err)
		assert.EqualValues(t, 1, copied)
	}

	require.ErrorIs(t, in.Run(t.Context(), func(ctx context.Context) error {
		useAll(ctx)
		return errBoom
	}), errBoom)
	assert.Empty(t, in.notes())

	useAll(t.Context())
	assert.Equal(t, []string{"exec", "query", "row", "batch exec", "batch row", "batch query", "copy"}, in.notes())
}

func TestGoroutinesTakeTurnsInATransaction(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	require.NoError(t, in.Run(t.Context(), func(ctx context.Context) error {
		var wg sync.WaitGroup
		for i := range 20 {
			wg.Go(func() { assert.NoError(t, in.adding(fmt.Sprint("plain ", i), nil)(ctx)) })
			wg.Go(func() { assert.NoError(t, in.Run(ctx, in.adding(fmt.Sprint("nested ", i), nil))) })
			wg.Go(func() { assert.ErrorIs(t, in.Run(ctx, in.adding("undone", errBoom)), errBoom) })
		}
		wg.Wait()
		return nil
	}))
	notes := in.notes()
	assert.Len(t, notes, 40)
	assert.NotContains(t, notes, "undone")
	assert.ElementsMatch(t, notes, in.events(position))
}

// uses returns every way to use the context's transaction.
func (in *instance) uses() map[string]func(context.Context) error {
	return map[string]func(context.Context) error{
		"Exec": func(ctx context.Context) error { return in.insert(ctx, "stray") },
		"Query": func(ctx context.Context) error {
			rows, _ := in.Query(ctx, "select 1")
			rows.Close()
			return rows.Err()
		},
		"QueryRow":  func(ctx context.Context) error { return in.QueryRow(ctx, "select 1").Scan(new(int)) },
		"SendBatch": func(ctx context.Context) error { return in.SendBatch(ctx, &pgx.Batch{}).Close() },
		"CopyFrom": func(ctx context.Context) error {
			_, err := in.CopyFrom(ctx, pgx.Identifier{"notes"}, []string{"text"}, pgx.CopyFromRows(nil))
			return err
		},
		"Run":     func(ctx context.Context) error { return in.Run(ctx, in.adding("stray", nil)) },
		"Publish": func(ctx context.Context) error { return in.topic.Publish(ctx, "k", "stray") },
		"Position": func(ctx context.Context) error {
			_, err := in.topic.Position(ctx, "k")
			return err
		},
	}
}

func TestAStatementWhileRowsAreOpenFailsWithTheCure(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	require.NoError(t, in.Run(t.Context(), func(ctx context.Context) error {
		rows, err := in.Query(ctx, "select generate_series(1, 3)")
		require.NoError(t, err)
		for name, use := range in.uses() {
			err := use(ctx)
			require.ErrorContains(t, err, "close them before the next statement", name)
			assert.Empty(t, codeOf(err), "trying again can't mend %s", name)
		}
		numbers, err := pgx.CollectRows(rows, pgx.RowTo[int])
		require.NoError(t, err)
		assert.Equal(t, []int{1, 2, 3}, numbers)
		return in.adding("after", nil)(ctx)
	}))
	in.requireHistory(position, "after")
}

func TestWhatOutlivesATransactionFailsWithTheCure(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	var kept context.Context
	var rows pgx.Rows
	require.NoError(t, in.Run(t.Context(), func(ctx context.Context) (err error) {
		kept = ctx //nolint:fatcontext // the mistake under test
		require.NoError(t, in.adding("kept", nil)(ctx))
		rows, err = in.Query(ctx, "select generate_series(1, 3)")
		return err
	}))

	const cure = "Call.AfterSuccess"
	assert.False(t, rows.Next())
	require.ErrorContains(t, rows.Err(), cure)
	for name, use := range in.uses() {
		require.ErrorContains(t, use(kept), cure, name)
	}
	require.ErrorContains(t, pubsub.NewTopic[string]("memory").Publish(kept, "k", "stray"), cure)
	in.requireHistory(position, "kept")
}

func TestMistakesInATransactionAreNamed(t *testing.T) {
	t.Parallel()
	in := start(t, postgres.WithStall(20*time.Millisecond))
	position := in.position()

	t.Run("an ignored error", func(t *testing.T) {
		err := in.Run(t.Context(), func(ctx context.Context) error {
			require.NoError(t, in.adding("lost", nil)(ctx))
			_, _ = in.Exec(ctx, "select 1/0")
			assert.Empty(t, codeOf(in.topic.Publish(ctx, "k", "lost")), "the broker isn't away")
			return nil
		})
		require.ErrorContains(t, err, "one of its statements failed")
		require.ErrorContains(t, err, "division by zero")
	})
	t.Run("the outer context inside a savepoint", func(t *testing.T) {
		err := in.Run(t.Context(), func(outer context.Context) error {
			return in.Run(outer, func(context.Context) error { return in.insert(outer, "lost") })
		})
		require.ErrorContains(t, err, "use the context that it was given")
	})
	t.Run("ROLLBACK by hand", func(t *testing.T) {
		err := in.Run(t.Context(), func(ctx context.Context) error {
			_, _ = in.Exec(ctx, "rollback")
			return in.insert(ctx, "lost")
		})
		require.ErrorContains(t, err, "a statement ended the transaction")
	})
	t.Run("a wrong option", func(t *testing.T) {
		require.ErrorContains(t, in.Run(t.Context(), in.adding("lost", nil), postgres.WithRetries(-1)), "WithRetries")
	})
	in.requireHistory(position)
}

func TestARefusedCommitIsTheDatabasesError(t *testing.T) {
	t.Parallel()
	in := start(t)
	in.exec("alter table notes add unique (text) deferrable initially deferred")
	position := in.position()
	require.NoError(t, in.Run(t.Context(), in.adding("a", nil)))

	err := in.Run(t.Context(), in.adding("a", nil))
	var refusal *pgconn.PgError
	require.ErrorAs(t, err, &refusal)
	assert.Equal(t, "23505", refusal.Code)
	assert.Empty(t, codeOf(err), "its result is known")
	in.requireHistory(position, "a")
}

func TestAPublishToAnotherBrokerFollowsTheCommit(t *testing.T) {
	t.Parallel()
	in := start(t)
	others := map[string]*pubsub.Topic[string]{
		"memory":           pubsub.NewTopic[string]("memory"),
		"another database": start(t).topic,
	}
	for name, topic := range others {
		t.Run(name, func(t *testing.T) {
			position := positionOf(t, topic)
			publishing := func(text string, outcome error) func(context.Context) error {
				return func(ctx context.Context) error {
					require.NoError(t, topic.Publish(ctx, "k", text))
					return outcome
				}
			}
			require.ErrorIs(t, in.Run(t.Context(), publishing("rolled back", errBoom)), errBoom)
			require.NoError(t, in.Run(t.Context(), func(ctx context.Context) error {
				require.NoError(t, in.Run(ctx, publishing("first", nil)))
				require.ErrorIs(t, in.Run(ctx, publishing("undone", errBoom)), errBoom)
				assert.Equal(t, position, positionOf(t, topic), "nothing is published before the commit")
				return publishing("second", nil)(ctx)
			}))
			assert.Equal(t, []string{"first", "second"}, eventsOf(t, topic, position))
		})
	}
}

func TestTransactionsOfTwoDatabasesNest(t *testing.T) {
	t.Parallel()
	here := start(t)
	there := start(t)
	positionHere := here.position()
	positionThere := there.position()
	require.ErrorIs(t, here.Run(t.Context(), func(ctx context.Context) error {
		require.NoError(t, there.Run(ctx, func(ctx context.Context) error {
			require.NoError(t, here.adding("here", nil)(ctx))
			return there.adding("there", nil)(ctx)
		}))
		return errBoom
	}), errBoom)
	here.requireHistory(positionHere)
	there.requireHistory(positionThere, "there")
}

func TestABusyPoolIsNotAnOutage(t *testing.T) {
	t.Parallel()
	const timeout = time.Second
	first := start(t)
	in := connect(t, first.url+"&pool_max_conns=1", postgres.WithTimeout(timeout))
	commit := in.holdOpen(in.adding("first", nil))
	var began atomic.Bool
	waiting := async(func() error {
		return in.Run(t.Context(), func(ctx context.Context) error {
			began.Store(true)
			return in.insert(ctx, "second")
		})
	})
	time.Sleep(timeout * 3 / 2) // what is tested is that nothing happens by then
	assert.False(t, began.Load())
	commit()
	require.NoError(t, testkit.Receive(t, waiting))
	assert.Equal(t, []string{"first", "second"}, in.notes())
}
