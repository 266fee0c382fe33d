package client_test

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
)

func TestKeysThatCannotArrive(t *testing.T) {
	var requests atomic.Int32
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		w.WriteHeader(http.StatusBadGateway)
	}))
	defer proxy.Close()
	c, err := client.New(proxy.URL)
	require.NoError(t, err)
	defer c.Close()

	_, err = client.Mutate[int](t.Context(), c, "pay", nil, client.WithIdempotencyKey("key\n"))
	assert.Equal(t, client.ClientError, client.CodeOf(err))
	require.ErrorContains(t, err, "the header Idempotency-Key has a line break")
	assert.Zero(t, requests.Load())

	_, err = client.Mutate[int](t.Context(), c, "pay", nil, client.WithIdempotencyKey(" "))
	assert.Equal(t, client.BadResponse, client.CodeOf(err))
	assert.EqualValues(t, 1, requests.Load(), "the server sees no key, so a retry could run twice")
}
