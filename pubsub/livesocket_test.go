package pubsub_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/pubsub/internal/jsonedit"
	"github.com/treerpc/treerpc/router"
)

// serve returns the address of a server that lasts for one test.
func serve(t *testing.T, tree router.Tree) string {
	app := router.Must(tree)
	server := httptest.NewServer(httpadapter.New(app))
	t.Cleanup(func() {
		assert.NoError(t, app.Shutdown(context.Background()))
		server.Close()
	})
	return server.URL
}

// A page is a live query on a socket of its own. It applies patches with another library than ours.
type page struct {
	conn    *websocket.Conn
	shown   []byte
	patches int
	size    int // of the last message
}

func openPage(ctx context.Context, url, path string, input any, patches bool) (*page, error) {
	subscribe := map[string]any{"type": "subscribe", "id": "s", "path": []string{path}, "input": input}
	if patches {
		subscribe["patches"] = true
	}
	message, err := json.Marshal(subscribe)
	if err != nil {
		return nil, err
	}
	conn, _, err := websocket.Dial(ctx, url, nil)
	if err != nil {
		return nil, err
	}
	conn.SetReadLimit(-1)
	context.AfterFunc(ctx, func() { _ = conn.CloseNow() })
	return &page{conn: conn}, conn.Write(ctx, websocket.MessageText, message)
}

// update takes the next result or patch.
func (p *page) update(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 3*testkit.Patience)
	defer cancel()
	_, data, err := p.conn.Read(ctx)
	if err != nil {
		return err
	}
	var message struct {
		Type        string
		Data, Patch json.RawMessage
	}
	if err := json.Unmarshal(data, &message); err != nil {
		return err
	}
	p.size = len(data)
	switch message.Type {
	case "data":
		p.shown = message.Data
		return nil
	case "patch":
		p.patches++
		p.shown, err = jsonedit.TryApply(p.shown, message.Patch)
		return err
	default:
		return fmt.Errorf("unexpected message %s", data)
	}
}

// A document is one value behind the subscriptions "live" and "shared".
type document[T any] struct {
	url     string
	changes *pubsub.Topic[int]
	value   atomic.Pointer[T]
	runs    atomic.Int64
}

func serveDocument[T any](t *testing.T, first T) *document[T] {
	d := &document[T]{changes: pubsub.NewTopic[int]("changes")}
	d.value.Store(&first)
	query := func(context.Context, procedure.None) (T, error) {
		d.runs.Add(1)
		return *d.value.Load(), nil
	}
	keys := []pubsub.Key{d.changes.Key("k")}
	live := pubsub.Live(query, func(context.Context, procedure.None) []pubsub.Key { return keys })
	shared := pubsub.SharedLive(
		func(_ context.Context, in procedure.None) (procedure.None, error) { return in, nil },
		query,
		func(procedure.None) []pubsub.Key { return keys })
	d.url = serve(t, router.Tree{
		"live":   procedure.Subscription(procedure.New(), live),
		"shared": procedure.Subscription(procedure.New(), shared),
	})
	return d
}

func (d *document[T]) set(t *testing.T, value T) {
	d.value.Store(&value)
	publish(t, d.changes, 0)
}

func (d *document[T]) open(t *testing.T, path string, patches bool) *page {
	p, err := openPage(t.Context(), d.url, path, nil, patches)
	require.NoError(t, err)
	require.NoError(t, p.update(t.Context()))
	return p
}

func marshal(t *testing.T, v any) json.RawMessage {
	data, err := json.Marshal(v)
	require.NoError(t, err)
	return data
}

// followWithClient returns the results that the Go client yields.
func followWithClient(t *testing.T, url, path string) <-chan json.RawMessage {
	c, err := client.New(url)
	require.NoError(t, err)
	results := make(chan json.RawMessage, 1)
	var following sync.WaitGroup
	following.Go(func() {
		defer c.Close()
		for result := range client.Subscribe[json.RawMessage](t.Context(), c, path, nil) {
			select {
			case results <- result:
			case <-t.Context().Done():
			}
		}
	})
	t.Cleanup(following.Wait)
	return results
}

func TestSubscribersFollowRandomEdits(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			author := jsonedit.Author{Rand: rand.New(rand.NewPCG(seed, 1))}
			rows := make([]any, 20)
			for i := range rows {
				rows[i] = author.Value(2)
			}
			var value any = map[string]any{"rows": rows, "title": strings.Repeat("long ", 200)}
			want := marshal(t, value)
			d := serveDocument(t, want)
			pages := []*page{d.open(t, "live", true), d.open(t, "shared", true), d.open(t, "shared", false)}
			results := followWithClient(t, d.url, "shared")
			jsonedit.RequireEqual(t, want, testkit.Receive(t, results))

			for range 40 {
				for range 1 + author.IntN(3) {
					rows = author.Edit(rows).([]any)
				}
				value.(map[string]any)["rows"] = rows
				edited := marshal(t, value)
				if slices.Equal(edited, want) {
					continue
				}
				want = edited
				d.set(t, want)
				for _, p := range pages {
					require.NoError(t, p.update(t.Context()))
					jsonedit.RequireEqual(t, want, p.shown)
				}
				jsonedit.RequireEqual(t, want, testkit.Receive(t, results))
			}
			assert.Greater(t, pages[0].patches, 20)
			assert.Greater(t, pages[1].patches, 20)
			assert.Zero(t, pages[2].patches, "it didn't ask")
		})
	}
}

// A row counts how often it is encoded, if it is given a counter.
type row struct {
	ID      int        `json:"id"`
	Title   string     `json:"title"`
	Counter *encodings `json:"counter,omitempty"`
}

type encodings struct{ atomic.Int64 }

func (e *encodings) MarshalJSON() ([]byte, error) {
	e.Add(1)
	return []byte("0"), nil
}

func TestAnEditCostsOneRunOneEncodingAndAFewBytes(t *testing.T) {
	rows := make([]row, 1000)
	for i := range rows {
		rows[i] = row{ID: i, Title: fmt.Sprintf("%060d", i)}
	}
	encoded := new(encodings)
	rows[0].Counter = encoded
	d := serveDocument(t, rows)
	var pages []*page
	for range 4 {
		pages = append(pages, d.open(t, "shared", true))
	}
	whole := d.open(t, "shared", false)

	edits := []func([]row) []row{
		func(rows []row) []row { return slices.Replace(rows, 500, 501, row{ID: 500, Title: "edited"}) },
		func(rows []row) []row { return slices.Insert(rows, 0, row{ID: -1, Title: "new"}) },
		func(rows []row) []row { return slices.Delete(rows, 300, 301) },
		func(rows []row) []row { return jsonedit.Move(rows, 900, 10) },
	}
	for _, edit := range edits {
		rows = edit(slices.Clone(rows))
		d.set(t, rows)
		require.NoError(t, whole.update(t.Context()))
		for _, p := range pages {
			require.NoError(t, p.update(t.Context()))
			assert.LessOrEqual(t, p.size, 300)
			assert.JSONEq(t, string(whole.shown), string(p.shown))
		}
	}
	assert.EqualValues(t, 1+len(edits), d.runs.Load())
	assert.EqualValues(t, 1+len(edits), encoded.Load())
}

func TestASmallResultIsSentWhole(t *testing.T) {
	d := serveDocument(t, []string{"a", strings.Repeat("x", 900)})
	pages := []*page{d.open(t, "live", true), d.open(t, "shared", true)}
	d.set(t, []string{"b", strings.Repeat("x", 900)})
	for _, p := range pages {
		require.NoError(t, p.update(t.Context()))
		assert.Zero(t, p.patches)
	}
}

// A company is the database of the storm. Its clock counts its changes.
type company struct {
	mu       sync.Mutex
	clock    int
	teams    [][]stay // each user's, the present one last
	versions []int    // each team's: the clock at its last edit
}

// A stay is a time that a user spent in a team.
type stay struct{ team, until int }

type teamBoard struct {
	Team    int      `json:"team"`
	Version int      `json:"version"`
	ReadAt  int      `json:"readAt"`
	Rows    []string `json:"rows"`
}

func (c *company) teamOf(_ context.Context, user int) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.teams[user][len(c.teams[user])-1].team, nil
}

func (c *company) board(_ context.Context, team int) (teamBoard, error) {
	c.mu.Lock()
	b := teamBoard{Team: team, Version: c.versions[team], ReadAt: c.clock}
	c.mu.Unlock()
	b.Rows = rowsOf(team, b.Version)
	time.Sleep(time.Millisecond) // so that changes land during runs
	return b, nil
}

func rowsOf(team, version int) []string {
	rows := make([]string, 40)
	for i := range rows {
		rows[i] = fmt.Sprintf("row %d of the board of team %d", i, team)
	}
	rows[version%len(rows)] = fmt.Sprint("edited at ", version)
	return rows
}

// check reports a board that its user may not have seen, and whether it is the one that the user should see now.
func (c *company) check(user int, shown []byte) (current bool, err error) {
	var b teamBoard
	if err := json.Unmarshal(shown, &b); err != nil {
		return false, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	stays := c.teams[user]
	present := stays[len(stays)-1].team
	sinceTheRead := func(s stay) bool { return s.team == b.Team && s.until > b.ReadAt }
	switch {
	case b.Team != present && !slices.ContainsFunc(stays, sinceTheRead):
		return false, fmt.Errorf("user %d, of %v, got team %d's board as read at %d", user, stays, b.Team, b.ReadAt)
	case !slices.Equal(b.Rows, rowsOf(b.Team, b.Version)):
		return false, fmt.Errorf("user %d has a board that never was: %s", user, shown)
	}
	return b.Team == present && b.Version == c.versions[present], nil
}

// change edits a board or moves a user, and returns the team to publish on.
func (c *company) change(random *rand.Rand) (team int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.clock++
	team = random.IntN(len(c.versions))
	if random.IntN(3) > 0 {
		c.versions[team] = c.clock
		return team
	}
	user := random.IntN(len(c.teams))
	left := &c.teams[user][len(c.teams[user])-1]
	left.until = c.clock
	c.teams[user] = append(c.teams[user], stay{team: team})
	return left.team
}

func TestAStormLeavesNobodyStaleOrInAnotherScope(t *testing.T) {
	const users, teams, changes = 30, 8, 600
	c := &company{versions: make([]int, teams)}
	for user := range users {
		c.teams = append(c.teams, []stay{{team: user % teams}})
	}
	// Two instances share the broker, whose short logs also lose events.
	broker := pubsub.WithBroker(pubsub.NewMemoryBroker(1 << 20))
	var topics []*pubsub.Topic[int]
	var urls []string
	for range 2 {
		topic := pubsub.NewTopic[int]("changes", broker, keeping(1))
		keys := func(team int) []pubsub.Key { return []pubsub.Key{topic.Key(fmt.Sprint(team))} }
		board := procedure.Subscription(procedure.New(), pubsub.SharedLive(c.teamOf, c.board, keys))
		topics = append(topics, topic)
		urls = append(urls, serve(t, router.Tree{"board": board}))
	}

	var shown [users]atomic.Pointer[[]byte]
	var patches, connects atomic.Int64
	visit := func(user int, random *rand.Rand) error {
		ctx, hangUp := context.WithCancel(t.Context())
		defer hangUp()
		connects.Add(1)
		p, err := openPage(ctx, urls[random.IntN(len(urls))], "board", user, user%4 > 0)
		if err != nil {
			return err
		}
		defer func() { patches.Add(int64(p.patches)) }()
		for random.IntN(15) > 0 {
			if err := p.update(ctx); err != nil {
				return err
			}
			if _, err := c.check(user, p.shown); err != nil {
				return err
			}
			shown[user].Store(new(p.shown))
		}
		return nil
	}
	var visiting sync.WaitGroup
	t.Cleanup(visiting.Wait)
	for user := range users {
		visiting.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(user)))
			for t.Context().Err() == nil {
				err := visit(user, random)
				if t.Context().Err() == nil && !assert.NoError(t, err) {
					return
				}
			}
		})
	}

	allAreCurrent := func(t *assert.CollectT) {
		for user := range users {
			board := shown[user].Load()
			require.NotNil(t, board)
			current, _ := c.check(user, *board)
			require.True(t, current, "user %d is left with %s", user, *board)
		}
	}
	random := rand.New(rand.NewPCG(2, 0))
	for n := 1; n <= changes; n++ {
		team := c.change(random)
		require.NoError(t, topics[n%len(topics)].Publish(t.Context(), fmt.Sprint(team), n))
		if n%20 == 0 {
			require.EventuallyWithT(t, allAreCurrent, testkit.Patience, time.Millisecond)
		}
	}
	assert.Positive(t, patches.Load())
	assert.Greater(t, connects.Load(), int64(2*users))
}
