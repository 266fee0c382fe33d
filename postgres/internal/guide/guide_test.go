package guide_test

import (
	"context"
	"database/sql"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/postgres/internal/guide"
	"github.com/treerpc/treerpc/postgres/internal/guide/store"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) {
	defer testkit.StopSharedPostgres()
	m.Run()
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// newDatabase returns a database that has the guide's table, and its URL.
func newDatabase(t *testing.T) (*sql.DB, string) {
	url := testkit.SharedPostgres(t).NewDatabase(t)
	db, err := sql.Open("pgx", url)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	exec(t, db, read(t, "schema.sql"))
	return db, url
}

func exec(t *testing.T, db *sql.DB, statements string) {
	_, err := db.ExecContext(t.Context(), statements)
	require.NoError(t, err)
}

// pull returns a function that gives a subscription's next value.
func pull[T any](t *testing.T, values iter.Seq2[T, error]) (next func() T, stop func()) {
	get, stop := iter.Pull2(values)
	return func() T {
		value, err, _ := get()
		require.NoError(t, err)
		return value
	}, stop
}

func TestTheLiveList(t *testing.T) {
	db, url := newDatabase(t)
	ctx, cancel := context.WithTimeout(t.Context(), 3*testkit.Patience)
	defer cancel()
	signedIn := procedure.Extend(procedure.New(), func(context.Context) (guide.User, error) {
		return guide.User{Tenant: "acme"}, nil
	})
	require.NoError(t, guide.Run(ctx, url, signedIn, func(app *router.Router) error {
		nextList, stop := pull(t, router.Subscribe[[]store.Ticket](ctx, app, "list", nil))
		defer stop()
		assert.Empty(t, nextList())
		snapshot, err := router.Call[guide.Snapshot](ctx, app, "snapshot", nil)
		require.NoError(t, err)

		want := store.Ticket{ID: 1, Tenant: "acme", Title: "Help"}
		key := router.WithHeader("Idempotency-Key", "1")
		for range 2 {
			ticket, err := router.Call[store.Ticket](ctx, app, "create", guide.NewTicket{Title: "Help"}, key)
			require.NoError(t, err)
			assert.Equal(t, want, ticket)
		}
		assert.Equal(t, []store.Ticket{want}, nextList())

		exec(t, db, read(t, "trigger.sql"))
		exec(t, db, "update tickets set title = 'Solved'")
		from := router.WithLastEventID(snapshot.Position)
		nextEvent, stop := pull(t, router.Subscribe[store.Ticket](ctx, app, "created", nil, from))
		defer stop()
		assert.Equal(t, want, nextEvent())
		assert.Equal(t, "Solved", nextEvent().Title)
		return nil
	}))
}

func TestImportAddsAllOrNone(t *testing.T) {
	_, url := newDatabase(t)
	pool, err := pgxpool.New(t.Context(), url)
	require.NoError(t, err)
	defer pool.Close()
	db := postgres.New(pool)
	defer db.Close()
	require.NoError(t, db.Migrate(t.Context()))
	tickets := pubsub.NewTopic[store.Ticket]("tickets", pubsub.WithBroker(db.Broker()))

	require.Error(t, guide.Import(t.Context(), db, tickets, []string{"undone", "\x00"}))
	require.NoError(t, guide.Import(t.Context(), db, tickets, []string{"a", "b"}))
	rows, err := store.New(db).ListTickets(t.Context(), "acme")
	require.NoError(t, err)
	assert.Equal(t, []store.Ticket{{ID: 2, Tenant: "acme", Title: "a"}, {ID: 3, Tenant: "acme", Title: "b"}}, rows)
}

func TestAnotherLibraryAnnouncesOnlyWhatItCommitted(t *testing.T) {
	db, _ := newDatabase(t)
	exec(t, db, "alter table tickets add unique (title) deferrable initially deferred") // so that COMMIT can fail
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	titles := pubsub.NewTopic[string]("titles")
	position, err := titles.Position(ctx, "acme")
	require.NoError(t, err)
	app := router.Must(router.Tree{"add": guide.AddTitle(db, titles)})
	add := func(title, key string) error {
		_, err := router.Call[procedure.None](ctx, app, "add", title, router.WithHeader("Idempotency-Key", key))
		return err
	}

	require.NoError(t, add("a", "1"))
	require.NoError(t, add("a", "1"))
	require.Error(t, add("a", "2"))
	require.Error(t, add("a", "2"), "a repeat doesn't get the success that was undone")
	require.NoError(t, add("b", "3"))
	next, stop := pull(t, titles.Events(ctx, "acme", position))
	defer stop()
	assert.Equal(t, "a", next().Value)
	assert.Equal(t, "b", next().Value)
}

func TestThePageShowsTheseFiles(t *testing.T) {
	page := read(t, filepath.Join(testkit.Root(), "docs", "postgres.md"))
	var shown []string
	for _, block := range regexp.MustCompile("(?ms)^```(?:sql|yaml)\n(.*?)^```").FindAllStringSubmatch(page, -1) {
		shown = append(shown, strings.TrimSpace(block[1]))
	}
	for _, name := range []string{"schema.sql", "queries.sql", "sqlc.yaml", "trigger.sql"} {
		assert.Contains(t, shown, strings.TrimSpace(read(t, name)), name)
	}
}
