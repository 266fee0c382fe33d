package client_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

type row struct {
	ID     int64             `json:"id"`
	Title  string            `json:"title"`
	Labels map[string]string `json:"labels"`
}

// awkward holds keys and text that JSON Pointer or a JSON library might treat specially.
var awkward = []string{"", "a/b", "~0", "~1", "-", "0", "<&>", "__proto__", "\"é\u2028"}

func randomRow(random *rand.Rand) row {
	pick := func() string { return awkward[random.IntN(len(awkward))] }
	return row{
		ID:     random.Int64(), // too large for a float64 to hold
		Title:  fmt.Sprint("A title that makes the row worth a patch ", pick()),
		Labels: map[string]string{pick(): pick(), pick(): pick()},
	}
}

// edited returns a copy of rows with one row changed, added, removed or moved.
func edited(random *rand.Rand, rows []row) []row {
	rows = slices.Clone(rows)
	at := random.IntN(len(rows))
	switch random.IntN(4) {
	case 0:
		rows[at].Labels = randomRow(random).Labels
		rows[at].ID++
		return rows
	case 1:
		return slices.Insert(rows, at, randomRow(random))
	case 2:
		return slices.Delete(rows, at, at+1)
	default:
		moved := rows[at]
		rows = slices.Delete(rows, at, at+1)
		return slices.Insert(rows, (at+1+random.IntN(len(rows)))%(len(rows)+1), moved)
	}
}

func TestALiveQuerysPatchesAddUpToItsResults(t *testing.T) {
	random := rand.New(rand.NewPCG(22, 1))
	rows := make([]row, 200)
	for i := range rows {
		rows[i] = randomRow(random)
	}
	var current atomic.Pointer[[]row]
	current.Store(new(rows))
	changes := pubsub.NewTopic[int]("changes")
	live := pubsub.SharedLive(
		func(context.Context, procedure.None) (string, error) { return "all", nil },
		func(context.Context, string) ([]row, error) { return *current.Load(), nil },
		func(scope string) []pubsub.Key { return []pubsub.Key{changes.Key(scope)} },
	)
	endpoint := serve(t, router.Tree{"rows": procedure.Subscription(procedure.New(), live)})
	var received atomic.Int64
	f := follow[[]row](t, connect(t, endpoint, client.WithHTTPClient(counting(t, &received))), "rows", nil)
	require.Equal(t, rows, f.next())
	whole := received.Load()

	const edits = 60
	for i := range edits {
		rows = edited(random, rows)
		current.Store(new(rows))
		require.NoError(t, changes.Publish(t.Context(), "all", i))
		require.Equal(t, rows, f.next(), "edit %d", i)
	}

	assert.Less(t, received.Load()-whole, whole*edits/10, "the changes should have come as patches")
}

func TestAPatchThatDoesNotApplyBringsAFreshSubscription(t *testing.T) {
	askedForPatches := make(chan bool, 2)
	endpoint := mockSocket(t, func(p peer) {
		for r := p.read(); r.Type != ""; r = p.read() {
			if r.Type != "subscribe" {
				continue
			}
			askedForPatches <- r.Patches
			p.send("started", r.ID, "")
			if r.Patches {
				p.send("data", r.ID, `,"data":[1]`)
				p.send("patch", r.ID, `,"patch":[{"op":"remove","path":"/5"}]`)
			} else {
				p.send("data", r.ID, `,"data":[2]`)
			}
		}
	})

	f := follow[[]int](t, connect(t, endpoint), "rows", nil)

	assert.Equal(t, []int{1}, f.next())
	assert.Equal(t, []int{2}, f.next())
	assert.True(t, testkit.Receive(t, askedForPatches))
	assert.False(t, testkit.Receive(t, askedForPatches))
}
