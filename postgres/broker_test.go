package postgres_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

func TestAnOpenTransactionBlocksNobody(t *testing.T) {
	t.Parallel()
	other := start(t, noSweep)
	in := connect(t, other.url+"&pool_max_conns=1", noSweep)
	commit := in.holdOpen(func(ctx context.Context) error {
		if _, err := in.topic.Position(ctx, "k"); err != nil {
			return err
		}
		return in.topic.PublishOnce(ctx, "k", "id", "held")
	})

	got := in.follow("k") // though the pool is full
	require.NoError(t, in.topic.Publish(t.Context(), "k", "plain"))
	assert.Equal(t, "plain", testkit.Receive(t, got))
	require.NoError(t, other.Run(t.Context(), other.adding("from elsewhere", nil)))
	assert.Equal(t, "from elsewhere", testkit.Receive(t, got))

	commit()
	assert.Equal(t, "held", testkit.Receive(t, got), "an event that was staged first may commit last")
}

func TestPublishesNeverConflict(t *testing.T) {
	t.Parallel()
	atEveryLevel(t, func(t *testing.T, level postgres.TxOption) {
		in := connect(t, start(t).url+"&pool_max_conns=8")
		position := in.position()
		const writers, rounds = 8, 10
		var wg sync.WaitGroup
		for writer := range writers {
			keys := []string{"k", "other"}
			if writer%2 == 0 {
				keys = []string{"other", "k"}
			}
			wg.Go(func() {
				for round := range rounds {
					assert.NoError(t, in.Run(t.Context(), func(ctx context.Context) error {
						for _, key := range keys {
							_, err := in.topic.Position(ctx, key)
							assert.NoError(t, err)
							assert.NoError(t, in.topic.PublishOnce(ctx, key, fmt.Sprint(round), "once"))
							_, err = in.Exec(ctx, `select treerpc.publish('notes', $1, '"each"')`, key)
							assert.NoError(t, err)
						}
						return nil
					}, level))
				}
			})
		}
		wg.Wait()
		events := strings.Join(in.events(position), " ")
		assert.Equal(t, rounds, strings.Count(events, "once"))
		assert.Equal(t, writers*rounds, strings.Count(events, "each"))
	})
}

func TestEventsFollowTheOrderOfCommits(t *testing.T) {
	t.Parallel()
	first := start(t)
	first.exec("create table counter as select 0 as n")
	instances := []*instance{first, connect(t, first.url)}
	position := first.position()
	const writers, rounds = 8, 25
	var wg sync.WaitGroup
	for writer := range writers {
		in := instances[writer%2]
		wg.Go(func() {
			for range rounds {
				assert.NoError(t, in.Run(t.Context(), func(ctx context.Context) error {
					var text string
					if err := in.QueryRow(ctx, "update counter set n = n + 1 returning n::text").Scan(&text); err != nil {
						return err
					}
					return in.topic.Publish(ctx, "k", text)
				}))
			}
		})
	}
	wg.Wait()
	var want []string
	for n := range writers * rounds {
		want = append(want, fmt.Sprint(n+1))
	}
	assert.Equal(t, want, first.events(position))
}

func TestABacklogLargerThanOneMoveKeepsItsOrder(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	const events = 2500
	in.exec("select treerpc.publish('notes', 'k', to_json(n::text)) from generate_series(1, $1::int) n", events)
	got := in.events(position)
	require.Len(t, got, events)
	for i, event := range got {
		require.Equal(t, fmt.Sprint(i+1), event)
	}
}

func TestAPositionNeverSkipsWhatTheSnapshotLacks(t *testing.T) {
	t.Parallel()
	for _, level := range []pgx.TxIsoLevel{pgx.RepeatableRead, pgx.Serializable} {
		for _, earlier := range []int{0, 1} { // without an earlier event, the snapshot has no log either
			t.Run(fmt.Sprint(level, " after ", earlier), func(t *testing.T) {
				in := start(t)
				for range earlier {
					require.NoError(t, in.adding("earlier", nil)(t.Context()))
				}
				var position string
				require.NoError(t, in.Run(t.Context(), func(ctx context.Context) (err error) {
					require.NoError(t, in.QueryRow(ctx, "select count(*) from notes").Scan(new(int)))
					require.NoError(t, in.adding("later", nil)(t.Context()))
					position, err = in.topic.Position(ctx, "k")
					return err
				}, postgres.WithTxOptions(pgx.TxOptions{IsoLevel: level, AccessMode: pgx.ReadOnly})))
				assert.Equal(t, []string{"later"}, in.events(position))
			})
		}
	}
}

func TestAPositionComesAfterThisInstancesCommits(t *testing.T) {
	t.Parallel()
	in := start(t, noSweep)
	for range 10 {
		require.NoError(t, in.Run(t.Context(), in.adding("a", nil)))
		assert.Empty(t, in.events(in.position()))
	}
}

func TestNothingNotifiesInTheApplicationsTransaction(t *testing.T) {
	t.Parallel()
	in := startAt(t, testkit.StartPostgres(t, "max_prepared_transactions=1").NewDatabase(t))
	// PostgreSQL refuses to prepare a transaction that has called NOTIFY.
	_, err := callAdd(t.Context(), in.serve(func(ctx context.Context, text string) (int64, error) {
		require.NoError(t, in.adding(text, nil)(ctx))
		_, err := in.Exec(ctx, `select treerpc.publish('notes', 'k', '"b"'); prepare transaction 'p'`)
		return 0, err
	}, in.Transaction()), "a", "key")
	require.ErrorContains(t, err, "a statement ended the transaction")
	assert.Equal(t, 1, in.count("select count(*) from pg_prepared_xacts"))
}

func TestCloseMovesWhatWasCommitted(t *testing.T) {
	t.Parallel()
	watcher := start(t, noSweep)
	got := watcher.follow("k")
	in := connect(t, watcher.url, noSweep)
	require.NoError(t, in.Run(t.Context(), in.adding("last words", nil)))
	in.Close()
	assert.Equal(t, "last words", testkit.Receive(t, got))

	assert.Equal(t, procedure.Unavailable, codeOf(in.topic.Publish(t.Context(), "k", "late")))
	_, err := in.topic.Position(t.Context(), "k")
	require.ErrorContains(t, err, "closed")
}

func TestWhatIsPastTheRetentionIsNotDeliveredAndIsDeleted(t *testing.T) {
	t.Parallel()
	in := start(t, noSweep)
	const age = 50 * time.Millisecond
	topic := pubsub.NewTopic[string]("brief",
		pubsub.WithBroker(in.Broker()), pubsub.WithRetention(pubsub.Retention{Age: age}))
	position := positionOf(t, topic)
	require.NoError(t, topic.PublishOnce(t.Context(), "k", "id", "old"))
	_, err := in.IdempotencyStore().Claim(t.Context(), "key", []byte("record"), age)
	require.NoError(t, err)
	time.Sleep(2 * age)

	require.Equal(t, 1, in.count("select count(*) from treerpc.events"))
	require.Equal(t, procedure.EventsLost, codeOf(firstError(t, topic, position)))

	sweeper := connect(t, in.url)
	in.exec("delete from treerpc.logs") // with so rare a sweep, it was given hours
	idle := pubsub.NewTopic[string]("idle",
		pubsub.WithBroker(sweeper.Broker()), pubsub.WithRetention(pubsub.Retention{Age: age}))
	positionOf(t, idle)
	for _, table := range []string{"events", "logs", "published", "records", "staged"} {
		eventually(t, table+" is empty", func() bool { return in.count("select count(*) from treerpc."+table) == 0 })
	}
}

func TestAKeyKeepsNoMoreRowsThanItsRetention(t *testing.T) {
	t.Parallel()
	in := start(t, noSweep)
	topic := pubsub.NewTopic[int]("few", pubsub.WithBroker(in.Broker()), pubsub.WithRetention(pubsub.Retention{Events: 3}))
	for n := range 10 {
		require.NoError(t, topic.Publish(t.Context(), "k", n))
	}
	assert.Equal(t, 3, in.count("select count(*) from treerpc.events"))
}

func TestConnectionsDoNotGrowWithKeysOrSubscribers(t *testing.T) {
	t.Parallel()
	observer := start(t)
	in := connect(t, observer.url+"&application_name=measured&pool_max_conns=2")
	const keys = 150
	var followers []<-chan string
	for key := range keys {
		followers = append(followers, in.follow(fmt.Sprint(key)), in.follow(fmt.Sprint(key)))
	}
	var wg sync.WaitGroup
	for key := range keys {
		wg.Go(func() {
			assert.NoError(t, in.Run(t.Context(), func(ctx context.Context) error {
				return in.topic.Publish(ctx, fmt.Sprint(key), fmt.Sprint(key))
			}))
		})
	}
	wg.Wait()
	for i, got := range followers {
		require.Equal(t, fmt.Sprint(i/2), testkit.Receive(t, got))
	}
	assert.LessOrEqual(t, observer.count("select count(*) from pg_stat_activity where application_name = 'measured'"), 2+5)
}

func TestBehindPgBouncer(t *testing.T) {
	t.Parallel()
	server := testkit.SharedPostgres(t)
	direct := server.NewDatabase(t)
	pooled := server.Via(server.StartPgBouncer(t), direct)
	writer := startAt(t, pooled+forPooler)
	app := writer.serve(writer.add, writer.Transaction())
	deliver := func(t *testing.T, reader *instance) {
		got := reader.follow("k")
		for n := range 3 {
			text := fmt.Sprint(t.Name(), n)
			for range 2 {
				_, err := callAdd(t.Context(), app, text, fmt.Sprintf("%x", text))
				require.NoError(t, err)
			}
			assert.Equal(t, text, testkit.Receive(t, got))
		}
	}

	t.Run("events come by the sweep", func(t *testing.T) {
		reader := connect(t, pooled+forPooler, postgres.WithTimeout(3*time.Second))
		deliver(t, reader)
		eventually(t, "the cure is logged", func() bool { return strings.Contains(reader.log.String(), "WithListener") })
	})
	t.Run("or by a direct listener", func(t *testing.T) {
		config, err := pgx.ParseConfig(direct)
		require.NoError(t, err)
		deliver(t, connect(t, pooled+forPooler, noSweep, postgres.WithListener(config)))
	})
	t.Run("prepared statements are explained", func(t *testing.T) {
		in := connect(t, pooled+"&pool_max_conns=1")
		publish := func(ctx context.Context) error { return in.topic.Publish(ctx, "other", "a") }
		writer.holdOpen(func(context.Context) error { return in.Run(t.Context(), publish) })() // so there are two sessions
		var err error
		for tries := 0; err == nil && tries < 20; tries++ {
			err = in.Run(t.Context(), publish)
		}
		if err == nil {
			t.Skip("this PgBouncer keeps track of prepared statements")
		}
		require.ErrorContains(t, err, "default_query_exec_mode=cache_describe")
	})
}
