package api

import (
	"context"
	"slices"

	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/procedure"
)

// A Permission is something that a role may do. Each procedure for members declares the one that it needs.
type Permission string

// The permissions.
const (
	Read   Permission = "read"
	Write  Permission = "write"
	Export Permission = "export"
)

// Values makes Permission an enum.
func (Permission) Values() []Permission { return []Permission{Read, Write, Export} }

var permissions = map[db.Role][]Permission{
	db.RoleViewer: {Read},
	db.RoleAgent:  {Read, Write},
	db.RoleAdmin:  {Read, Write, Export},
}

// authorize refuses a caller who lacks the procedure's permission, and everyone if it declares none.
func authorize(next procedure.Handler) procedure.Handler {
	return func(ctx context.Context, call *procedure.Call) (any, error) {
		needed, _ := procedure.MetaOf[Permission](call)
		caller, _ := procedure.StateOf[session](ctx)
		if !slices.Contains(permissions[caller.Role], needed) {
			return nil, procedure.Errorf(procedure.Forbidden, "You lack the permission %q", needed)
		}
		return next(ctx, call)
	}
}
