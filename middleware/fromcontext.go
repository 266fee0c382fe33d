package middleware

import (
	"context"
	"errors"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

var errUnseenAuthorization = &procedure.Error{
	Code:    procedure.Unauthorized,
	Message: "This call brings an authorization of its own, which nothing has checked",
	Cause:   errors.New("run the HTTP middleware that signs users in for each call, with middleware.HTTP"),
}

// FromContext returns an auth step for a user whom HTTP middleware has put in the context, be that
// around the mux or through [HTTP]. Where there is none, find returns an error with the code
// procedure.Unauthorized. [Optional] takes that for an anonymous caller, unless the call has an Authorization.
//
// Middleware around the mux sees a socket's upgrade, but not the token that a subscribe brings. So that such a
// subscribe never runs as the upgrade's user, it is UNAUTHORIZED unless an earlier [HTTP] step has passed it.
func FromContext[S any](find func(context.Context) (S, procedure.Identity, error)) func(context.Context) (S, error) {
	if find == nil {
		return nil // for Extend to report
	}
	return identify(func(ctx context.Context, call *procedure.Call) (S, procedure.Identity, error) {
		if engine.RequestOf(call).HasOwnAuthorization() && !passedHTTP(ctx, call) {
			var none S
			return none, procedure.Identity{}, errUnseenAuthorization
		}
		state, identity, err := find(ctx)
		refusal, _ := errors.AsType[*procedure.Error](err)
		if refusal != nil && refusal.Code == procedure.Unauthorized && call.Header().Get("Authorization") == "" {
			anonymous := *refusal
			anonymous.Cause = errors.Join(refusal.Cause, errAnonymous)
			err = &anonymous
		}
		return state, identity, err
	})
}
