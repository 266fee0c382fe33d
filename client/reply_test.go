package client_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
)

func TestARefusalOnTheWayIsNamed(t *testing.T) {
	tests := []struct {
		status int
		code   procedure.Code
		says   string
	}{
		{http.StatusUnauthorized, procedure.Unauthorized, "in front of the router refused"},
		{http.StatusForbidden, procedure.Forbidden, "in front of the router refused"},
		{http.StatusNotFound, client.BadResponse, "where the router is mounted"},
		{http.StatusRequestEntityTooLarge, client.BadResponse, "too large for a proxy"},
		{http.StatusRequestURITooLong, client.BadResponse, "WithPostQueries"},
		{http.StatusGatewayTimeout, client.BadResponse, "may still have run"},
	}
	for _, tt := range tests {
		t.Run(http.StatusText(tt.status), func(t *testing.T) {
			c := connect(t, mockHTTP(t, func(w http.ResponseWriter, _ *http.Request) {
				http.Error(w, "go away", tt.status)
			}))
			_, err := client.Mutate[int](t.Context(), c, "save", nil)
			failure := requireCode(t, tt.code, err)
			assert.Equal(t, tt.status, failure.Status)
			assert.Contains(t, failure.Message, "go away")
			assert.Contains(t, failure.Message, tt.says)
		})
	}
}

func TestARedirectThatSpoilsAMutationIsNamed(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("/old", http.RedirectHandler("/new", http.StatusMovedPermanently))
	mux.Handle("/new", httpadapter.New(newRouter(t, uploadTree())))
	c := connect(t, mockHTTP(t, mux.ServeHTTP)+"/old")

	_, err := client.Mutate[int](t.Context(), c, "attach", nil)

	assert.ErrorContains(t, err, "/new, which turned the POST into a GET")
}
