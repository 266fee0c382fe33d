package trpc

import (
	"net/http"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/session"
	"github.com/treerpc/treerpc/procedure"
)

// setConnectionParams gives a request the credentials in params, and the headers that the router lets a subscribe
// carry. Other members are the application's own, and are ignored. The failure never quotes a value.
func (h *handler) setConnectionParams(request *engine.Request, params []byte) *engine.Failure {
	if string(trim(params)) == "null" {
		return nil
	}
	own := session.OwnHeaders{Engine: h.engine, Request: request}
	headers := map[string]string{}
	allStrings := true
	err := schema.Members(params, 0, func(name, value []byte) {
		allStrings = allStrings && value[0] == '"'
		header := http.CanonicalHeaderKey(string(name))
		if own.Allows(header) && (header != "Authorization" || string(name) == "authorization") {
			headers[header], _ = schema.Unquote(value)
		}
	})
	if err != nil || !allStrings {
		return engine.Fail(procedure.ParseError, "connectionParams must be null or a JSON object of strings")
	}
	for name, value := range headers {
		if failure := own.Set(name, value); failure != nil {
			return failure
		}
	}
	return nil
}
