package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
)

func TestClientIsUpToDate(t *testing.T) {
	app, err := newRouter()
	require.NoError(t, err)
	client, err := typeScript(app)
	require.NoError(t, err)
	require.NoError(t, client.Check(clientDir), "run: go generate ./generate")
}

func TestPagesThatAreStillOpenKeepWorking(t *testing.T) {
	app, err := newRouter()
	require.NoError(t, err)
	released, err := os.ReadFile(manifestDir + "/treerpc.json")
	require.NoError(t, err)
	changes, err := codegen.Breaking(released, app)
	require.NoError(t, err)
	assert.Empty(t, changes, "if that is meant, run: go run -C generate . -manifest")
}
