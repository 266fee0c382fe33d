package postgres_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware/storetest"
	"github.com/treerpc/treerpc/pubsub/brokertest"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	server := testkit.SharedPostgres(t)
	setups := map[string]func(*testing.T) string{
		"direct": func(t *testing.T) string { return server.NewDatabase(t) },
		"through PgBouncer": func(t *testing.T) string {
			return server.Via(server.StartPgBouncer(t), server.NewDatabase(t)) + forPooler
		},
		"where the default is SERIALIZABLE": func(t *testing.T) string {
			return server.NewDatabase(t) + "&default_transaction_isolation=serializable"
		},
	}
	for name, newDatabase := range setups {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first := startAt(t, newDatabase(t))
			second := connect(t, first.url)
			brokertest.Run(t, first.Broker())
			brokertest.RunShared(t, first.Broker(), second.Broker(), func(*testing.T) {
				first.exec("delete from treerpc.logs; delete from treerpc.events")
			})
			storetest.RunIdempotency(t, first.IdempotencyStore())
		})
	}
}

// forPooler is what a connection string needs behind PgBouncer's transaction mode.
const forPooler = "&default_query_exec_mode=cache_describe"

func TestEveryQueryModeCommitsTheRowTheEventAndTheRecord(t *testing.T) {
	t.Parallel()
	first := start(t)
	for _, mode := range []string{"cache_statement", "cache_describe", "describe_exec", "exec", "simple_protocol"} {
		t.Run(mode, func(t *testing.T) {
			in := connect(t, first.url+"&default_query_exec_mode="+mode)
			in.exec("delete from notes")
			require.NoError(t, in.Migrate(t.Context()))
			var position string
			require.NoError(t, in.Run(t.Context(), func(ctx context.Context) (err error) {
				position, err = in.topic.Position(ctx, "k")
				return err
			}))
			app := in.serve(in.add, in.Transaction())

			id, err := callAdd(t.Context(), app, `a "\ b`, mode)
			require.NoError(t, err)
			again, err := callAdd(t.Context(), app, `a "\ b`, mode)
			require.NoError(t, err)
			assert.Equal(t, id, again)
			in.requireHistory(position, `a "\ b`)
		})
	}
}
