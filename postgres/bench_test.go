package postgres_test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/redisbroker"
)

var usualSweep = postgres.WithSweep(time.Second)

// BenchmarkMutation compares a call under Transaction with BEGIN, INSERT and COMMIT through pgx alone, on a server
// that waits for its disk. An iteration is a round of each, so that noise falls on both. It reports medians.
func BenchmarkMutation(b *testing.B) {
	server := testkit.StartPostgres(b, "fsync=on")
	variants := []struct {
		name       string
		keys       int
		idempotent bool
	}{
		{name: "publish on one key", keys: 1},
		{name: "publish on 1000 keys", keys: 1000},
		{name: "publish and idempotency key", keys: 1000, idempotent: true},
	}
	for _, writers := range []int{8, 32} {
		for _, variant := range variants {
			b.Run(fmt.Sprintf("%d writers/%s", writers, variant.name), func(b *testing.B) {
				in := startAt(b, fmt.Sprint(server.NewDatabase(b), "&pool_max_conns=", writers), usualSweep)
				app := in.serve(func(ctx context.Context, key string) (int64, error) {
					if err := in.insert(ctx, key); err != nil {
						return 0, err
					}
					return 0, in.topic.Publish(ctx, key, "a note of the usual length, which is about sixty bytes of text")
				}, in.Transaction())
				ours := func(n int) error {
					var key string
					if variant.idempotent {
						key = rand.Text()
					}
					_, err := callAdd(b.Context(), app, strconv.Itoa(n%variant.keys), key)
					return err
				}
				compareWithBareInsert(b, in, writers, ours)
			})
		}
	}
}

func compareWithBareInsert(b *testing.B, in *instance, writers int, ours func(n int) error) {
	bare := func(n int) error {
		return pgx.BeginFunc(b.Context(), in.pool, func(tx pgx.Tx) error {
			_, err := tx.Exec(b.Context(), "insert into notes (text) values ($1)", strconv.Itoa(n))
			return err
		})
	}
	// A round ends with a publish, which returns once all events have been moved, so that no work is left uncounted.
	flush := func() { require.NoError(b, in.topic.Publish(b.Context(), "flush", "")) }
	rate(b, writers, ours, flush) // this opens the connections

	var bareRates, ourRates, ratios []float64
	for b.Loop() {
		bareRate := rate(b, writers, bare, func() {})
		ourRate := rate(b, writers, ours, flush)
		bareRates = append(bareRates, bareRate)
		ourRates = append(ourRates, ourRate)
		ratios = append(ratios, ourRate/bareRate)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(bareRates), "bare-tx/s")
	b.ReportMetric(median(ourRates), "tx/s")
	b.ReportMetric(median(ratios), "of-bare")
}

// rate runs one round, and returns its transactions a second.
func rate(b *testing.B, writers int, transact func(n int) error, finish func()) float64 {
	const round = 3000
	var begun atomic.Int64
	var wg sync.WaitGroup
	start := time.Now()
	for range writers {
		wg.Go(func() {
			for n := begun.Add(1); n <= round; n = begun.Add(1) {
				if !assert.NoError(b, transact(int(n))) {
					return
				}
			}
		})
	}
	wg.Wait()
	finish()
	return round / time.Since(start).Seconds()
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// BenchmarkDelivery measures from a commit to a subscriber on another instance, while all else is idle.
// The clock starts as COMMIT is sent. Through Redis, the same transaction publishes just after it has committed.
// The figures "after-commit" leave out the COMMIT itself: they start when it has been answered.
func BenchmarkDelivery(b *testing.B) {
	redis := testkit.StartRedis(b)
	in := startAt(b, testkit.StartPostgres(b, "fsync=on").NewDatabase(b), usualSweep)
	onRedis := func() *pubsub.Topic[string] {
		return pubsub.NewTopic[string]("notes", pubsub.WithBroker(redisbroker.New(redis.Client())))
	}
	ours := newDelivery(b, in, in.topic, connect(b, in.url, usualSweep).topic)
	theirs := newDelivery(b, in, onRedis(), onRedis())
	for b.Loop() {
		ours.measure(b)
		theirs.measure(b)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(ours.whole), "postgres-µs")
	b.ReportMetric(median(theirs.whole), "redis-µs")
	b.ReportMetric(median(ours.whole)/median(theirs.whole), "times-redis")
	b.ReportMetric(median(ours.afterCommit), "postgres-after-commit-µs")
	b.ReportMetric(median(theirs.afterCommit), "redis-after-commit-µs")
	b.ReportMetric(median(ours.afterCommit)/median(theirs.afterCommit), "times-redis-after-commit")
}

// A delivery times events from one instance's topic to a subscriber on another's.
type delivery struct {
	in   *instance
	from *pubsub.Topic[string]
	next func() (pubsub.Event[string], error, bool)

	whole, afterCommit []float64 // in microseconds
}

func newDelivery(b *testing.B, in *instance, from, to *pubsub.Topic[string]) *delivery {
	next, stop := iter.Pull2(to.Events(b.Context(), "k", positionOf(b, to)))
	b.Cleanup(stop)
	return &delivery{in: in, from: from, next: next}
}

func (d *delivery) measure(b *testing.B) {
	time.Sleep(10 * time.Millisecond) // so that everything has gone idle
	var sent, answered time.Time
	require.NoError(b, d.in.Run(b.Context(), func(ctx context.Context) error {
		// This is queued first, so it runs before the publish to Redis.
		err := core.TransactionOf(ctx).AfterEnd(func(context.Context, core.Fate) { answered = time.Now() })
		err = errors.Join(err, d.in.insert(ctx, "a"), d.from.Publish(ctx, "k", "a"))
		sent = time.Now()
		return err
	}))
	_, err, _ := d.next()
	arrived := time.Now()
	require.NoError(b, err)
	d.whole = append(d.whole, float64(arrived.Sub(sent).Microseconds()))
	d.afterCommit = append(d.afterCommit, float64(arrived.Sub(answered).Microseconds()))
}
