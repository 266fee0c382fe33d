// Package existing tests the manual's page "In an existing service": treerpc among a team's own mux,
// net/http middleware, logs and permissions.
package existing
