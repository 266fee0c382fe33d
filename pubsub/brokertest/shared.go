package brokertest

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/pubsub"
)

// RunShared checks, in subtests, a broker that several instances share. It adds to [Run], so call both.
//
// The two brokers stand for two instances: they must use the same storage, and share no memory. The function wipe
// must remove every log from that storage behind their backs, as an operator who empties the database would.
// The brokers must notice that within 20 seconds, so shorten the interval at which they look, if it is longer.
func RunShared(t *testing.T, first, second pubsub.Broker, wipe func(t *testing.T)) {
	for _, c := range sharedChecks {
		t.Run(c.name, func(t *testing.T) {
			here := newSubject(t, first)
			there := here
			there.broker = second
			c.run(pair{T: t, here: here, there: there, wipe: func() { wipe(t) }})
		})
	}
}

// A pair is one log under test, as two instances see it.
type pair struct {
	*testing.T
	here, there subject
	wipe        func()
}

var sharedChecks = []struct {
	name string
	run  func(pair)
}{
	{"a position holds on the other instance", sharesPositions},
	{"instances agree on the start of a new log", agreesOnStart},
	{"an append wakes the other instance", wakesOtherInstance},
	{"an id is appended once between them", appendsOnceBetweenInstances},
	{"both see concurrent appends in one order", sharesOrder},
	{"what one has trimmed is lost to the other", sharesRetention},
	{"a wiped log loses its positions, though it grows as long again", wipeLosesPositions},
	{"a wipe wakes watchers, who then hear of new events", wipeWakesWatchers},
}

func sharesPositions(p pair) {
	start := p.here.head()
	assert.Equal(p, start, p.there.head())
	middle := p.there.append("a")
	end := p.here.append("b")
	assert.Equal(p, end, p.there.head())
	assert.Equal(p, []string{"a", "b"}, p.there.events(start))
	assert.Equal(p, p.there.entries(start), p.here.entries(start))
	assert.Equal(p, []string{"b"}, p.here.events(middle))
}

func agreesOnStart(p pair) {
	starts := make([]pubsub.Position, 8)
	var wg sync.WaitGroup
	for i := range starts {
		s := p.either(i)
		wg.Go(func() {
			var err error
			starts[i], err = s.broker.Head(s.Context(), s.log)
			assert.NoError(p, err)
		})
	}
	wg.Wait()
	p.here.append("a")
	for _, start := range starts {
		assert.Equal(p, []string{"a"}, p.there.events(start))
	}
}

func wakesOtherInstance(p pair) {
	woken, stop := p.there.watch()
	defer stop()
	at := p.there.head()
	for range 10 {
		p.here.append("a")
		at = p.there.follow(woken, at, 1)
	}
}

func appendsOnceBetweenInstances(p pair) {
	start := p.here.head()
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() { assert.NoError(p, p.either(i).tryAppend("id", "a", "b")) })
	}
	wg.Wait()
	assert.Equal(p, []string{"a", "b"}, p.there.events(start))
}

func sharesOrder(p pair) {
	const writers, rounds = 4, 25
	start := p.here.head()
	var wg sync.WaitGroup
	for writer := range writers {
		wg.Go(func() {
			// A writer takes the instances in turn, and its events must still keep their order.
			for round := range rounds {
				event := fmt.Sprintf("%d %02d", writer, round)
				assert.NoError(p, p.either(writer+round).tryAppend("", event))
			}
		})
	}
	wg.Wait()

	require.Equal(p, p.here.entries(start), p.there.entries(start))
	byWriter := map[byte][]string{}
	for _, event := range p.here.events(start) {
		byWriter[event[0]] = append(byWriter[event[0]], event)
	}
	require.Len(p, byWriter, writers)
	for _, events := range byWriter {
		assert.True(p, slices.IsSorted(events), "out of order: %q", events)
		assert.Len(p, events, rounds)
		assert.Len(p, slices.Compact(events), rounds)
	}
}

func sharesRetention(p pair) {
	p.here.log.Retention.Events = 2
	p.there.log.Retention.Events = 2
	start := p.there.head()
	first := p.there.append("a")
	p.here.append("b", "c")
	p.there.requireLost(start)
	assert.Equal(p, []string{"b", "c"}, p.there.events(first))
}

func wipeLosesPositions(p pair) {
	old := []pubsub.Position{p.here.append("a"), p.here.append("b")}
	requireAllLost := func() {
		p.Helper()
		for _, position := range old {
			p.here.requireLost(position)
			p.there.requireLost(position)
		}
	}
	p.wipe()
	requireAllLost()

	start := p.there.head()
	for _, event := range []string{"a", "b", "c"} {
		p.there.append(event)
		requireAllLost()
	}
	assert.Equal(p, []string{"a", "b", "c"}, p.here.events(start))
}

func wipeWakesWatchers(p pair) {
	woken, stop := p.there.watch()
	defer stop()
	start := p.there.head()
	p.here.append("a")
	end := p.there.follow(woken, start, 1)

	p.wipe()
	for timeout := time.After(patience); ; {
		select {
		case <-woken:
		case <-timeout:
			p.Fatal("no wake after the log was wiped")
		}
		_, _, err := p.there.broker.Read(p.Context(), p.there.log, end)
		if errors.Is(err, pubsub.ErrLost) {
			break
		}
		require.NoError(p, err)
	}

	start = p.there.head()
	p.here.append("b")
	p.there.follow(woken, start, 1)
}

// either returns one instance for even numbers, and the other for odd ones.
func (p pair) either(n int) subject {
	if n%2 == 0 {
		return p.here
	}
	return p.there
}
