package api

import (
	"context"
	"time"

	"github.com/treerpc/treerpc/procedure"
)

// Account is the signed-in caller.
type Account struct {
	Name string `json:"name" volex:"1"`
}

// AdminStats is what only an admin may see.
type AdminStats struct {
	Users int `json:"users"`
}

func findAccount(_ context.Context, token string) (Account, procedure.Identity, error) {
	var identity procedure.Identity
	switch token {
	case "user-token":
		identity = procedure.Identity{Subject: "user"}
	case "admin-token":
		identity = procedure.Identity{Subject: "admin", Roles: []string{"admin"}}
	case "short-token":
		identity = procedure.Identity{Subject: "short", Expires: time.Now().Add(500 * time.Millisecond)}
	default:
		return Account{}, identity, procedure.Errorf(procedure.Unauthorized, "Unknown token")
	}
	return Account{Name: identity.Subject}, identity, nil
}

func me(ctx procedure.Context[Account], _ procedure.None) (Account, error) { return ctx.State, nil }

func adminStats(context.Context, procedure.None) (AdminStats, error) {
	return AdminStats{Users: len(users)}, nil
}
