package fleettest_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/fleettest"
	"github.com/treerpc/treerpc/internal/test/testkit"
)

var (
	deliveries = flag.Int("deliveries", 50_000, "how many deliveries TestFaults makes, at least")
	seed       = flag.Uint64("seed", 1, "picks TestFaults's faults, and its clients' instances")
	older      = flag.String("older", "", "the test server of an earlier release, as one of TestFaults's instances")
)

const (
	instances         = 3
	publishers        = 6
	subscribers       = 100
	rooms             = 4
	publishesPerFault = 100
)

var faults = []struct {
	name  string
	cause func(*fleettest.Instance, *testkit.Relay)
}{
	{"kills", func(in *fleettest.Instance, _ *testkit.Relay) { in.Restart(os.Kill) }},
	{"shutdowns", func(in *fleettest.Instance, _ *testkit.Relay) { in.Restart(syscall.SIGTERM) }},
	{"cuts", func(_ *fleettest.Instance, relay *testkit.Relay) { relay.Cut() }},
	{"lost replies", func(_ *fleettest.Instance, relay *testkit.Relay) { relay.LoseReply.Store(true) }},
}

// An attempt is one publish, whose text is "PUBLISHER NUMBER".
type attempt struct {
	room  string
	acked bool
}

// startFleet starts test servers, each of which reaches Redis through a relay of its own.
func startFleet(t *testing.T) (fleet []*fleettest.Instance, relays []*testkit.Relay) {
	redis := testkit.StartRedis(t)
	programs := slices.Repeat([]string{testkit.BuildTestServer(t)}, instances)
	if *older != "" {
		programs[0] = *older
	}
	for _, program := range programs {
		relay := testkit.StartRelay(t, redis.Addr)
		relays = append(relays, relay)
		fleet = append(fleet, fleettest.Start(t, program, "-redis", relay.Addr))
	}
	return fleet, relays
}

func TestFaults(t *testing.T) {
	fleet, relays := startFleet(t)
	ctx, cancel := context.WithTimeout(t.Context(), 3*testkit.Patience+time.Duration(*deliveries)*time.Millisecond)
	var attaching, publishing, subscribing sync.WaitGroup
	defer subscribing.Wait()
	defer publishing.Wait()
	defer cancel()
	random := func(stream int) *rand.Rand { return rand.New(rand.NewPCG(*seed, uint64(stream))) }

	audience := make([]*subscriber, subscribers)
	for i := range audience {
		attaching.Add(1)
		audience[i] = newSubscriber(fmt.Sprint(i%rooms), random(i), sync.OnceFunc(attaching.Done))
		subscribing.Go(func() { assert.NoError(t, audience[i].Run(ctx, fleet), "subscriber %d", i) })
	}
	attaching.Wait()

	// Faults follow the count of publishes, not the clock, so a slow machine meets as many.
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: publishers}}
	defer client.CloseIdleConnections()
	var acked atomic.Int64
	attempts := make([][]attempt, publishers)
	faultDue := make(chan struct{})
	for p := range publishers {
		publishing.Go(func() {
			for r := random(subscribers + p); int(acked.Load())*subscribers/rooms < *deliveries && ctx.Err() == nil; {
				room := fmt.Sprint(r.IntN(rooms))
				ok := send(ctx, client, fleet[r.IntN(instances)], room, fmt.Sprint(p, len(attempts[p])))
				attempts[p] = append(attempts[p], attempt{room: room, acked: ok})
				if ok && acked.Add(1)%publishesPerFault == 0 {
					select {
					case faultDue <- struct{}{}:
					case <-ctx.Done():
					}
				}
			}
		})
	}
	go func() {
		publishing.Wait()
		close(faultDue)
	}()
	caused := map[string]int{}
	r := random(-1)
	for range faultDue {
		fault := faults[r.IntN(len(faults))]
		victim := r.IntN(instances)
		fault.cause(fleet[victim], relays[victim])
		caused[fault.name]++
	}
	for room := 0; room < rooms && ctx.Err() == nil; {
		if send(ctx, client, fleet[0], fmt.Sprint(room), lastText) {
			room++
		}
	}
	subscribing.Wait()

	var delivered, resumes int
	for i, s := range audience {
		if i < rooms {
			checkHistory(t, s, fmt.Sprint(i), attempts)
		}
		require.True(t, slices.Equal(audience[i%rooms].History, s.History), "subscribers %d and %d differ", i%rooms, i)
		delivered += len(s.History)
		resumes += s.Resumes
	}
	require.GreaterOrEqual(t, delivered, *deliveries)
	require.Positive(t, resumes)
	t.Logf("seed %d: %d deliveries, %d resumes, %d of %d publishes acknowledged, faults %v",
		*seed, delivered, resumes, acked.Load(), len(slices.Concat(attempts...)), caused)
}

// checkHistory wants every acknowledged publish once, in its publisher's order. Any other may appear once, anywhere.
func checkHistory(t *testing.T, s *subscriber, room string, attempts [][]attempt) {
	seen := map[string]bool{}
	latest := make([]int, publishers)
	for _, d := range s.History {
		require.False(t, seen[d.Event.Text], "%q came twice", d.Event.Text)
		seen[d.Event.Text] = true
		var p, n int
		_, err := fmt.Sscan(d.Event.Text, &p, &n)
		require.NoError(t, err)
		require.Equal(t, attempts[p][n].room, room)
		if attempts[p][n].acked {
			require.GreaterOrEqual(t, n, latest[p], "%q came late", d.Event.Text)
			latest[p] = n
		}
	}
	for p := range attempts {
		for n, a := range attempts[p] {
			if a.acked && a.room == room {
				require.True(t, seen[fmt.Sprint(p, n)], "publish %d of publisher %d never came", n, p)
			}
		}
	}
}
