package brokertest

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/pubsub"
)

var checks = []struct {
	name string
	run  func(subject)
}{
	{"an empty log has a position that holds", emptyLog},
	{"a read goes on from any position", readsFromAnyPosition},
	{"data comes back unchanged", keepsData},
	{"a long log is read whole", longLog},
	{"logs with similar names are apart", namesAreApart},
	{"a foreign position is lost", foreignPosition},
	{"retention in events is exact", retainsEvents},
	{"retention in bytes is exact", retainsBytes},
	{"old events go, but the end holds", retainsAge},
	{"an id is appended once", appendsOnce},
	{"concurrent appends are atomic and ordered", concurrentAppends},
	{"every watcher is woken", wakesWatchers},
	{"a new watch misses nothing", wakesNewWatch},
}

func emptyLog(s subject) {
	start := s.head()
	assert.Equal(s, start, s.head())
	assert.Empty(s, s.events(start))
	s.append("a")
	assert.Equal(s, []string{"a"}, s.events(start))
}

func readsFromAnyPosition(s subject) {
	start := s.append("before")
	s.append("a", "b")
	end := s.append("c")
	entries := s.entries(start)
	require.Len(s, entries, 3)
	assert.Equal(s, end, entries[2].Position)
	assert.Equal(s, entries[1:], s.entries(entries[0].Position))
	assert.Empty(s, s.entries(end))
}

func keepsData(s subject) {
	start := s.head()
	events := []string{"0", `"\u0000 é 世界"`, "{\r\n}", "1.0", `"` + strings.Repeat("x", 2<<20) + `"`, "null"}
	s.append(events...)
	assert.True(s, slices.Equal(events, s.events(start)))
}

func longLog(s subject) {
	start := s.head()
	var events []string
	for i := range 2000 {
		events = append(events, fmt.Sprint(i))
	}
	s.append(events...)
	assert.Equal(s, events, s.events(start))
}

func namesAreApart(s subject) {
	long := strings.Repeat("k", 1000)
	names := [][2]string{
		{"a:b", "c"}, {"a", "b:c"}, {"a", "b%3Ac"}, {"ab", ""}, {"a", "b"}, {"a", "B"},
		{"a", "}"}, {"a", "{b}"}, {"a", "\x00\xff *"}, {"a", long + "1"}, {"a", long + "2"},
	}
	var logs []subject
	var starts []pubsub.Position
	for _, name := range names {
		other := s
		other.log.Topic = s.log.Topic + name[0]
		other.log.Key = name[1]
		logs = append(logs, other)
		starts = append(starts, other.head())
	}
	for i, other := range logs {
		require.NoError(s, other.tryAppend("same id", fmt.Sprint(i)))
	}
	for i, other := range logs {
		assert.Equal(s, []string{fmt.Sprint(i)}, other.events(starts[i]), "%.20q", names[i])
	}
}

func foreignPosition(s subject) {
	other := s
	other.log.Key = "other"
	foreignStart := other.head()
	foreign := other.append("x")
	s.requireLost(foreignStart) // before the log exists
	end := s.append("a")
	s.requireLost(foreignStart)
	s.requireLost(foreign)
	s.requireLost(pubsub.Position{Seq: end.Seq + 1, Tag: end.Tag})
	s.requireLost(pubsub.Position{Seq: 1<<64 - 1, Tag: end.Tag})
	s.append("b")
	s.requireLost(foreign)
	s.requireLost(pubsub.Position{Seq: end.Seq, Tag: end.Tag + 1})
}

func retainsEvents(s subject) {
	s.log.Retention.Events = 3
	keepsLastThree(s)
}

func retainsBytes(s subject) {
	s.log.Retention.Bytes = 6
	keepsLastThree(s)
}

func keepsLastThree(s subject) {
	start := s.head()
	first := s.append("10")
	s.append("20", "30")
	assert.Len(s, s.events(start), 3)
	s.append("40")
	s.requireLost(start)
	assert.Equal(s, []string{"20", "30", "40"}, s.events(first), "the entry resumed from needn't be kept")
}

func retainsAge(s subject) {
	s.log.Retention.Age = 50 * time.Millisecond
	_, stop := s.watch()
	defer stop()
	start := s.head()
	end := s.append("a")
	time.Sleep(3 * s.log.Retention.Age) // sleeping longer changes nothing
	s.requireLost(start)
	assert.Empty(s, s.events(end))
}

func appendsOnce(s subject) {
	start := s.head()
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() { assert.NoError(s, s.tryAppend("first", "a", "b")) })
	}
	wg.Wait()
	for _, id := range []string{"second", "first", "", ""} {
		require.NoError(s, s.tryAppend(id, "c"))
	}
	assert.Equal(s, []string{"a", "b", "c", "c", "c"}, s.events(start))
}

func concurrentAppends(s subject) {
	const writers, rounds = 8, 25
	start := s.head()
	var wg sync.WaitGroup
	for writer := range writers {
		wg.Go(func() {
			for round := range rounds {
				event := fmt.Sprint(writer, round)
				assert.NoError(s, s.tryAppend("", event, event))
			}
		})
	}
	wg.Wait()

	events := s.events(start)
	next := map[int]int{}
	require.Len(s, events, 2*writers*rounds)
	for pair := range slices.Chunk(events, 2) {
		writer := int(pair[0][0] - '0')
		want := fmt.Sprint(writer, next[writer])
		require.Equal(s, []string{want, want}, pair)
		next[writer]++
	}
}

func wakesWatchers(s subject) {
	first, stopFirst := s.watch()
	second, stopSecond := s.watch()
	defer stopSecond()
	start := s.head()
	s.append("a")
	s.follow(first, start, 1)
	at := s.follow(second, start, 1)
	stopFirst()
	for range 10 {
		s.append("b")
		at = s.follow(second, at, 1)
	}
}

func wakesNewWatch(s subject) {
	at := s.head()
	for range 10 {
		woken, stop := s.watch()
		s.append("a")
		at = s.follow(woken, at, 1)
		stop()
	}
}
