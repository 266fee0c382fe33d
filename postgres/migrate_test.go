package postgres_test

import (
	"crypto/rand"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
)

func TestManyInstancesMigrateAtOnce(t *testing.T) {
	t.Parallel()
	url := emptyDatabase(t) + "&default_transaction_isolation=serializable"
	var wg sync.WaitGroup
	for range 8 {
		in := connect(t, url)
		wg.Go(func() { assert.NoError(t, in.Migrate(t.Context())) })
	}
	wg.Wait()

	in := connect(t, url)
	commit := in.holdOpen(in.uses()["Publish"])
	require.NoError(t, in.Migrate(t.Context()), "it doesn't wait for an open transaction")
	commit()

	const elsewhere = `
		select (select count(*) from pg_class where relnamespace = 'public'::regnamespace)
			+ (select count(*) from pg_proc where pronamespace = 'public'::regnamespace)`
	assert.Zero(t, in.count(elsewhere))
}

func TestMigrateRefusesANewerFormat(t *testing.T) {
	t.Parallel()
	in := start(t)
	in.exec("update treerpc.format set version = 99")
	require.ErrorContains(t, in.Migrate(t.Context()), "format 99, which is newer than this release's 1")
}

func TestAMissingSchemaIsExplainedAndMigrationsMakeIt(t *testing.T) {
	t.Parallel()
	in := connect(t, emptyDatabase(t))
	in.exec("create table notes (id serial, text text)")
	in.requireCure("call DB.Migrate")
	eventually(t, "the sweep complains", func() bool { return strings.Contains(in.log.String(), "call DB.Migrate") })

	for _, script := range postgres.Migrations() {
		in.exec(script)
	}
	require.NoError(t, in.Migrate(t.Context()))
	position := in.position()
	require.NoError(t, in.Run(t.Context(), in.adding("a", nil)))
	in.requireHistory(position, "a")
}

// requireCure wants every use of the schema to fail with a cure, and not as an outage would.
func (in *instance) requireCure(cure string) {
	in.t.Helper()
	ctx := in.t.Context()
	_, claimErr := in.IdempotencyStore().Claim(ctx, "key", []byte("record"), testkit.Patience)
	_, callErr := callAdd(ctx, in.serve(in.add, in.Transaction()), "a", "key")
	errs := map[string]error{"the store": claimErr, "a call with a key": callErr}
	for _, name := range []string{"Publish", "Position"} {
		errs[name] = in.uses()[name](ctx)
		errs[name+" in a transaction"] = in.Run(ctx, in.uses()[name])
	}
	for name, err := range errs {
		require.ErrorContains(in.t, err, cure, name)
		assert.NotEqual(in.t, procedure.Unavailable, codeOf(err), name)
	}
}

func TestAMissingRightIsExplainedAndTheCureIsEnough(t *testing.T) {
	t.Parallel()
	admin := connect(t, emptyDatabase(t))
	role := "app_" + strings.ToLower(rand.Text())
	admin.exec("create role " + role + " login")
	admin.exec("create table notes (id bigint generated always as identity, text text); grant all on notes to " + role)
	in := connect(t, admin.url+"&user="+role)
	require.ErrorContains(t, in.Migrate(t.Context()), "GRANT CREATE on the database")

	require.NoError(t, admin.Migrate(t.Context()))
	admin.Close()
	require.ErrorContains(t, in.Migrate(t.Context()), "GRANT USAGE ON SCHEMA treerpc")
	in.requireCure("GRANT USAGE ON SCHEMA treerpc")

	admin.exec("grant usage on schema treerpc to " + role)
	admin.exec("grant select, insert, update, delete on all tables in schema treerpc to " + role)
	require.NoError(t, in.Migrate(t.Context()))
	position := in.position()
	_, err := callAdd(t.Context(), in.serve(in.add, in.Transaction()), "a", "key")
	require.NoError(t, err)
	in.requireHistory(position, "a")
}

func TestMigrateUsesASchemaThatAnAdministratorMade(t *testing.T) {
	t.Parallel()
	admin := connect(t, emptyDatabase(t))
	role := "app_" + strings.ToLower(rand.Text())
	admin.exec("create role " + role + " login; create schema treerpc authorization " + role)
	require.NoError(t, connect(t, admin.url+"&user="+role).Migrate(t.Context()))
	assert.Equal(t, 1, admin.count("select version from treerpc.format"))
}

func TestNewNamesEveryMistake(t *testing.T) {
	t.Parallel()
	pool, err := pgxpool.New(t.Context(), "postgres://127.0.0.1/never-dialled")
	require.NoError(t, err)
	defer pool.Close()
	const want = "postgres.New: WithTimeout needs a positive duration, not 0s\n" +
		"WithSweep needs a positive duration, not -1ns\n" +
		"WithSlog was given nil; leave it out to use the default logger"
	assert.PanicsWithError(t, want, func() {
		postgres.New(pool, postgres.WithTimeout(0), postgres.WithSweep(-1), postgres.WithSlog(nil))
	})
	assert.Panics(t, func() { postgres.New(nil) })
}
