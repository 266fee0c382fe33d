package postgres_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		testkit.StopSharedPostgres()
		os.Exit(code)
	}))
}

var errBoom = errors.New("boom")

// noSweep leaves a test's events to the commit's own move and its announcement.
var noSweep = postgres.WithSweep(time.Hour)

// An instance is one process's use of a database that has the schema, and a table of notes.
type instance struct {
	*postgres.DB
	t     testing.TB
	url   string
	pool  *pgxpool.Pool
	topic *pubsub.Topic[string]
	log   *testkit.Log // of the DB and its routers
}

// spareDatabases holds the URLs of databases that tests have emptied again, which is quicker than making one.
var spareDatabases = make(chan string, 16)

// emptyDatabase returns the URL of a database in the shared server, which is the test's alone until it ends.
func emptyDatabase(t testing.TB) string {
	t.Helper()
	var url string
	select {
	case url = <-spareDatabases:
	default:
		url = testkit.SharedPostgres(t).NewDatabase(t)
	}
	t.Cleanup(func() {
		const empty = `
			select pg_terminate_backend(pid) from pg_stat_activity
			where datname = current_database() and pid <> pg_backend_pid();
			drop schema if exists treerpc, public cascade;
			create schema public;
			grant usage on schema public to public`
		ctx := context.Background()
		conn, err := pgx.Connect(ctx, url)
		require.NoError(t, err)
		_, err = conn.Exec(ctx, empty)
		require.NoError(t, errors.Join(err, conn.Close(ctx)))
		select {
		case spareDatabases <- url:
		default:
		}
	})
	return url
}

// start returns an instance on an empty database in the shared server.
func start(t testing.TB, opts ...postgres.Option) *instance {
	t.Helper()
	return startAt(t, emptyDatabase(t), opts...)
}

// startAt returns the first instance on an empty database.
func startAt(t testing.TB, url string, opts ...postgres.Option) *instance {
	t.Helper()
	in := connect(t, url, opts...)
	require.NoError(t, in.Migrate(t.Context()))
	in.exec("create table notes (id bigint generated always as identity primary key, text text not null)")
	return in
}

// connect returns an instance on a database as it is. Its sweep is quick, and its timeout suits a slow machine.
func connect(t testing.TB, url string, opts ...postgres.Option) *instance {
	t.Helper()
	config, err := pgxpool.ParseConfig(url)
	require.NoError(t, err)
	return connectWith(t, config, opts...)
}

func connectWith(t testing.TB, config *pgxpool.Config, opts ...postgres.Option) *instance {
	t.Helper()
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	require.NoError(t, err)
	t.Cleanup(pool.Close)
	log := &testkit.Log{}
	defaults := []postgres.Option{
		postgres.WithSweep(50 * time.Millisecond),
		postgres.WithTimeout(testkit.Patience),
		postgres.WithSlog(slog.New(slog.NewTextHandler(log, nil))),
	}
	db := postgres.New(pool, append(defaults, opts...)...)
	t.Cleanup(db.Close)
	topic := pubsub.NewTopic[string]("notes", pubsub.WithBroker(db.Broker()))
	return &instance{DB: db, t: t, url: config.ConnString(), pool: pool, topic: topic, log: log}
}

func (in *instance) exec(sql string, args ...any) {
	in.t.Helper()
	_, err := in.pool.Exec(in.t.Context(), sql, args...)
	require.NoError(in.t, err)
}

func (in *instance) count(sql string, args ...any) int {
	in.t.Helper()
	var n int
	require.NoError(in.t, in.pool.QueryRow(in.t.Context(), sql, args...).Scan(&n))
	return n
}

func (in *instance) insert(ctx context.Context, text string) error {
	_, err := in.Exec(ctx, "insert into notes (text) values ($1)", text)
	return err
}

// add is the usual handler: it inserts a note, publishes it on the key "k", and returns its id.
func (in *instance) add(ctx context.Context, text string) (int64, error) {
	var id int64
	err := in.QueryRow(ctx, "insert into notes (text) values ($1) returning id", text).Scan(&id)
	if err != nil {
		return 0, err
	}
	return id, in.topic.Publish(ctx, "k", text)
}

// adding returns a function for Run that adds a note, and then ends with an error, or nil.
func (in *instance) adding(text string, outcome error) func(context.Context) error {
	return func(ctx context.Context) error {
		if _, err := in.add(ctx, text); err != nil {
			return err
		}
		return outcome
	}
}

func (in *instance) notes() []string {
	in.t.Helper()
	rows, err := in.pool.Query(in.t.Context(), "select text from notes order by id")
	require.NoError(in.t, err)
	notes, err := pgx.AppendRows([]string(nil), rows, pgx.RowTo[string])
	require.NoError(in.t, err)
	return notes
}

func (in *instance) position() string { return positionOf(in.t, in.topic) }

func positionOf(t testing.TB, topic *pubsub.Topic[string]) string {
	t.Helper()
	position, err := topic.Position(t.Context(), "k")
	require.NoError(t, err)
	return position
}

func (in *instance) events(after string) []string { return eventsOf(in.t, in.topic, after) }

// eventsOf returns all the events on "k" after a position. It finds their end by publishing a mark.
func eventsOf(t testing.TB, topic *pubsub.Topic[string], after string) []string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	mark := "mark " + time.Now().String()
	require.NoError(t, topic.Publish(ctx, "k", mark))
	var events []string
	for event, err := range topic.Events(ctx, "k", after) {
		require.NoError(t, err)
		if event.Value == mark {
			break
		}
		events = append(events, event.Value)
	}
	return events
}

// requireHistory wants the table, and the events after a position, to be exactly those notes.
func (in *instance) requireHistory(after string, want ...string) {
	in.t.Helper()
	require.Equal(in.t, want, in.notes(), "the rows")
	require.Equal(in.t, want, in.events(after), "the events")
}

// follow subscribes to a key from its end. The channel gets each event, and then the code of the final error.
func (in *instance) follow(key string) <-chan string {
	in.t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	position, err := in.topic.Position(ctx, key)
	got := make(chan string, 1000)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for event, err := range in.topic.Events(ctx, key, position) {
			if err != nil {
				got <- string(codeOf(err))
				return
			}
			got <- event.Value
		}
	}()
	in.t.Cleanup(func() {
		cancel()
		<-done
	})
	require.NoError(in.t, err)
	return got
}

// route returns a router that logs to the instance.
func (in *instance) route(tree router.Tree, opts ...router.Option) *router.Router {
	in.t.Helper()
	app, err := router.New(tree, append(opts, router.WithSlog(slog.New(slog.NewTextHandler(in.log, nil))))...)
	require.NoError(in.t, err)
	return app
}

// serve returns a router whose only procedure is the idempotent mutation "add", behind those steps.
func (in *instance) serve(
	handler func(context.Context, string) (int64, error), steps ...procedure.Middleware,
) *router.Router {
	in.t.Helper()
	add := procedure.Mutation(procedure.New().Use(steps...), handler, procedure.WithIdempotency())
	return in.route(router.Tree{"add": add})
}

// callAdd calls "add", with an idempotency key unless that is empty.
func callAdd(ctx context.Context, app *router.Router, text, key string, opts ...router.CallOption) (int64, error) {
	if key != "" {
		opts = append(opts, router.WithHeader("Idempotency-Key", key))
	}
	return router.Call[int64](ctx, app, "add", text, opts...)
}

// around makes a step of one function.
func around(step func(context.Context, *procedure.Call, procedure.Handler) (any, error)) procedure.Middleware {
	return func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) { return step(ctx, call, next) }
	}
}

// holdOpen runs fn in a transaction, which stays open until the returned function commits it.
func (in *instance) holdOpen(fn func(context.Context) error, opts ...postgres.TxOption) (commit func()) {
	in.t.Helper()
	ran := make(chan error, 1)
	release := make(chan struct{})
	ended := async(func() error {
		return in.Run(in.t.Context(), func(ctx context.Context) error {
			ran <- fn(ctx)
			return await(ctx, release)
		}, opts...)
	})
	require.NoError(in.t, testkit.Receive(in.t, ran))
	return func() {
		in.t.Helper()
		close(release)
		require.NoError(in.t, testkit.Receive(in.t, ended))
	}
}

// await waits for a channel to be closed. It is for handlers, which must end if their test has failed.
func await(ctx context.Context, gate <-chan struct{}) error {
	select {
	case <-gate:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(2 * testkit.Patience):
		return errors.New("the gate was never opened")
	}
}

func async[T any](f func() T) <-chan T {
	result := make(chan T, 1)
	go func() { result <- f() }()
	return result
}

func codeOf(err error) procedure.Code {
	if coded, ok := errors.AsType[*procedure.Error](err); ok {
		return coded.Code
	}
	return ""
}

func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(testkit.Patience)
	for !condition() {
		require.True(t, time.Now().Before(deadline), "still waiting until %s", what)
		time.Sleep(5 * time.Millisecond)
	}
}

func at(level pgx.TxIsoLevel) postgres.TxOption {
	return postgres.WithTxOptions(pgx.TxOptions{IsoLevel: level})
}

// atEveryLevel runs a subtest for each isolation level.
func atEveryLevel(t *testing.T, test func(*testing.T, postgres.TxOption)) {
	for _, level := range []pgx.TxIsoLevel{pgx.ReadCommitted, pgx.RepeatableRead, pgx.Serializable} {
		t.Run(string(level), func(t *testing.T) { test(t, at(level)) })
	}
}
