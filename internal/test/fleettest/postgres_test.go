package fleettest_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/fleettest"
	"github.com/treerpc/treerpc/internal/test/testkit"
)

var mutations = flag.Int("mutations", 1200, "how many mutations TestPostgresFaults makes, with a fault for each 100")

const (
	ledgerWriters     = 8
	ledgerFollowers   = 24
	ledgerAccounts    = 4
	mutationsPerFault = 100
)

func TestPostgresFaults(t *testing.T) {
	l := startLedger(t)
	limit := 6*testkit.Patience + time.Duration(*mutations)*50*time.Millisecond
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	var attaching, writing, following sync.WaitGroup
	defer following.Wait()
	defer writing.Wait()
	defer cancel()
	random := func(stream int) *rand.Rand { return rand.New(rand.NewPCG(*seed, uint64(stream))) }

	followers := make([]*fleettest.Subscriber[ledgerEntry], ledgerFollowers)
	for i := range followers {
		attaching.Add(1)
		followers[i] = &fleettest.Subscriber[ledgerEntry]{
			Path:     []string{"follow"},
			Input:    fmt.Sprint(i % ledgerAccounts),
			Random:   random(i),
			Attached: sync.OnceFunc(attaching.Done),
			IsLast:   func(e ledgerEntry) bool { return e.Text == lastText },
		}
		following.Go(func() { assert.NoError(t, followers[i].Run(ctx, l.fleet), "follower %d", i) })
	}
	attaching.Wait()

	// Faults follow the count of mutations, not the clock, so a slow machine meets as many.
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: ledgerWriters}}
	defer client.CloseIdleConnections()
	var begun atomic.Int64
	faultDue := make(chan struct{})
	writers := make([]*ledgerWriter, ledgerWriters)
	for i := range writers {
		w := &ledgerWriter{client: client, fleet: l.fleet, random: random(ledgerFollowers + i)}
		writers[i] = w
		writing.Go(func() {
			for n := begun.Add(1); n <= int64(*mutations); n = begun.Add(1) {
				if n%mutationsPerFault == mutationsPerFault/2 {
					select {
					case faultDue <- struct{}{}:
					case <-ctx.Done():
					}
				}
				if !assert.NoError(t, w.add(ctx, w.random.IntN(ledgerAccounts), fmt.Sprint("entry ", n))) {
					cancel()
					return
				}
			}
		})
	}
	go func() {
		writing.Wait()
		close(faultDue)
	}()
	caused := l.causeFaults(faultDue, random(-1))

	closer := &ledgerWriter{client: client, fleet: l.fleet, random: random(-2)}
	for account := range ledgerAccounts {
		require.NoError(t, closer.add(ctx, account, lastText))
	}
	following.Wait()

	var rows, delivered, resumes, retries int
	for account := range ledgerAccounts {
		rows += checkAccount(t, account, l.rows(account), writers, followers[account].History)
	}
	for i, f := range followers {
		first := i % ledgerAccounts
		require.True(t, slices.Equal(followers[first].History, f.History), "followers %d and %d differ", first, i)
		delivered += len(f.History)
		resumes += f.Resumes
	}
	for _, w := range writers {
		retries += w.retries
	}
	require.Equal(t, *mutations, rows)
	require.Positive(t, resumes)
	require.Positive(t, l.lostCommits())
	t.Logf("seed %d: %d mutations, %d retries, %d answers to COMMIT lost, %d deliveries, %d resumes, faults %v",
		*seed, rows, retries, l.lostCommits(), delivered, resumes, caused)
}

// checkAccount wants an account's rows, its acknowledged calls and its history to be the same entries, and
// returns their number. The history keeps each writer's order, and that of the rows if the account was locked.
func checkAccount(
	t *testing.T, account int, rows []ledgerEntry, writers []*ledgerWriter, history []fleettest.Delivery[ledgerEntry],
) int {
	var events []ledgerEntry
	places := map[ledgerEntry]int{}
	for i, delivery := range history {
		events = append(events, delivery.Event)
		places[delivery.Event] = i
	}
	var acked []ledgerEntry
	for i, w := range writers {
		acked = append(acked, w.acked[account]...)
		inOrder := slices.IsSortedFunc(w.acked[account], func(a, b ledgerEntry) int { return places[a] - places[b] })
		require.True(t, inOrder, "account %d: the events of writer %d are out of order", account, i)
	}

	byID := func(a, b ledgerEntry) int { return int(a.ID - b.ID) }
	slices.SortFunc(acked, byID)
	if !isLocked(account) {
		slices.SortFunc(events, byID)
	}
	require.Equal(t, rows, acked, "account %d: the rows and the acknowledged calls", account)
	require.Equal(t, rows, events, "account %d: the rows and the events", account)
	return len(rows)
}
