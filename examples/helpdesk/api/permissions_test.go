package api_test

import (
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/examples/helpdesk/api"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/router"
)

func TestEveryProcedureButSignInDeclaresAPermission(t *testing.T) {
	pool, err := pgxpool.New(t.Context(), "") // it never connects
	require.NoError(t, err)
	defer pool.Close()
	app, err := api.New(postgres.New(pool))
	require.NoError(t, err)

	var undeclared []string
	for path := range app.Procedures() {
		if _, declared := router.MetaOf[api.Permission](app, path); !declared {
			undeclared = append(undeclared, path)
		}
	}

	assert.Equal(t, []string{"session.signIn"}, undeclared)
}
