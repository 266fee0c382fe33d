package postgres_test

import (
	"context"
	"database/sql"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

func TestATriggerPublishes(t *testing.T) {
	t.Parallel()
	in := start(t)
	in.exec(`
		create function announce() returns trigger language plpgsql as $$
		begin
			perform treerpc.publish('notes', 'clé', to_jsonb(new.text));
			return null;
		end $$;
		create trigger announce after insert on notes for each row execute function announce()`)
	got := in.follow("clé")
	in.exec("begin; insert into notes (text) values ('undone'); rollback")
	in.exec("insert into notes (text) values ('é'), ('b')")
	assert.Equal(t, "é", testkit.Receive(t, got))
	assert.Equal(t, "b", testkit.Receive(t, got))
}

func TestDatabaseSQLPublishesInItsTransaction(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	db, err := sql.Open("pgx", in.url)
	require.NoError(t, err)
	defer db.Close()
	for text, end := range map[string]func(*sql.Tx) error{`"kept"`: (*sql.Tx).Commit, `"undone"`: (*sql.Tx).Rollback} {
		tx, err := db.BeginTx(t.Context(), nil)
		require.NoError(t, err)
		_, err = tx.ExecContext(t.Context(), "select treerpc.publish($1, $2, $3)", "notes", "k", text)
		require.NoError(t, err)
		require.NoError(t, end(tx))
	}
	assert.Equal(t, []string{"kept"}, in.events(position))
}

func TestSQLAndGoShareTheirIDs(t *testing.T) {
	t.Parallel()
	in := start(t)
	position := in.position()
	require.NoError(t, in.topic.PublishOnce(t.Context(), "k", "1", "go"))
	in.exec(`select treerpc.publish('notes', 'k', '"repeat"', '1'), treerpc.publish('notes', 'k', '"sql"', '2')`)
	require.NoError(t, in.topic.PublishOnce(t.Context(), "k", "2", "repeat"))
	assert.Equal(t, []string{"go", "sql"}, in.events(position))
}

func TestSQLRefusesWhatCannotBeAnEvent(t *testing.T) {
	t.Parallel()
	in := start(t)
	small := pubsub.NewTopic[string]("small",
		pubsub.WithBroker(in.Broker()), pubsub.WithRetention(pubsub.Retention{Bytes: 100}))
	position := positionOf(t, small)
	tests := []struct {
		name, topic string
		event       any
		want        string
	}{
		{name: "not JSON", topic: "small", event: "{oops", want: "invalid input syntax for type json"},
		{name: "empty", topic: "small", event: "", want: "invalid input syntax for type json"},
		{name: "null", topic: "small", want: "needs a topic's name, a key and an event"},
		{name: "no topic", event: "1", want: "needs a topic's name"},
		{name: "over the topic's limit", topic: "small", event: strings.Repeat("1", 101), want: "the limit is 100"},
		{name: "over the default limit", topic: "new", event: strings.Repeat("1", 16<<20+1), want: "the limit is 16777216"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := in.Exec(t.Context(), "select treerpc.publish($1, 'k', $2)", tt.topic, tt.event)
			require.ErrorContains(t, err, tt.want)
		})
	}
	assert.Empty(t, eventsOf(t, small, position))
}

func TestAnEventOfAnotherTypeEndsOnlyItsSubscribers(t *testing.T) {
	t.Parallel()
	in := start(t)
	watch := func(ctx context.Context, key string, out *procedure.Stream[string]) error {
		return in.topic.Forward(ctx, key, out)
	}
	app := in.route(router.Tree{"watch": procedure.Subscription(procedure.New(), watch)})
	position := in.position()
	in.exec(`select treerpc.publish('notes', 'k', '{"not": "a string"}')`)
	var last error
	for _, last = range router.Subscribe[string](t.Context(), app, "watch", "k", router.WithLastEventID(position)) {
		break
	}
	assert.Equal(t, procedure.SubscriptionError, codeOf(last))

	got := in.follow("k")
	require.NoError(t, in.topic.Publish(t.Context(), "k", "later"))
	assert.Equal(t, "later", testkit.Receive(t, got))
}
