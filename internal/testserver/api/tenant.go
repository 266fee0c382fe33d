package api

import (
	"context"

	"github.com/treerpc/treerpc/procedure"
)

// tenantHeader is the one further header that a subscribe may carry.
const tenantHeader = "X-Tenant"

// Tenant is what the call had in its header X-Tenant.
type Tenant struct {
	Tenant string `json:"tenant"`
}

// getTenant returns the call's tenant.
func getTenant(ctx context.Context, _ procedure.None) (Tenant, error) {
	return Tenant{Tenant: procedure.CallOf(ctx).Header().Get(tenantHeader)}, nil
}

// watchTenant sends the call's tenant once, and stays open.
func watchTenant(ctx context.Context, in procedure.None, out *procedure.Stream[Tenant]) error {
	tenant, err := getTenant(ctx, in)
	if err != nil {
		return err
	}
	if err := out.Send(tenant); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}
