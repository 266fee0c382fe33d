package middleware

import (
	"context"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/procedure"
)

// RequireRole lets a caller pass whose identity has any of the roles. Use it twice to
// require two. An anonymous caller is UNAUTHORIZED, and any other FORBIDDEN.
func RequireRole(roles ...string) procedure.Middleware {
	roles = slices.Clone(roles)
	anonymous := procedure.Errorf(procedure.Unauthorized, "Sign in first")
	forbidden := procedure.Errorf(procedure.Forbidden, "This needs the role %s", strings.Join(roles, " or "))
	suffices := func(role string) bool { return slices.Contains(roles, role) }
	return func(next procedure.Handler) procedure.Handler {
		if len(roles) == 0 {
			panic("middleware.RequireRole needs at least one role")
		}
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			identity, ok := call.Identity()
			if !ok {
				return nil, anonymous
			}
			if !slices.ContainsFunc(identity.Roles, suffices) {
				return nil, forbidden
			}
			return next(ctx, call)
		}
	}
}
