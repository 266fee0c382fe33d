// Package unguarded has one mistake, which must not compile.
package unguarded

import (
	"context"

	"github.com/treerpc/treerpc/procedure"
)

func me(ctx procedure.Context[string], _ procedure.None) (string, error) { return ctx.State, nil }

var (
	public   = procedure.New()
	signedIn = procedure.Extend(public, func(context.Context) (string, error) { return "ada", nil })

	_ = procedure.Query(signedIn, me)
	_ = procedure.Query(public, me)
)
