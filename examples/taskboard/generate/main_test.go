package main

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestClientIsUpToDate(t *testing.T) {
	client, err := files()
	require.NoError(t, err)
	require.NoError(t, client.Check(dir), "run: go generate ./examples/...")
}
