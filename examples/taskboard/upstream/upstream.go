// Package upstream holds two small services, which stand for those of other teams. Their data is made up.
package upstream

import (
	"context"
	"time"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// A Release is a version with a date.
type Release struct {
	Name string `json:"name"`
	// Date is the day on which it ships, as 2006-01-02.
	Date string `json:"date"`
}

// A Build is the latest run of a branch's checks.
type Build struct {
	Branch string `json:"branch"`
	Passed int    `json:"passed"`
	Failed int    `json:"failed"`
}

// Branch picks a branch.
type Branch struct {
	Name string `json:"name" validate:"required"`
}

// Calendar returns the service that knows when releases ship.
func Calendar() *router.Router {
	next := func(context.Context, procedure.None) (Release, error) {
		return Release{Name: "Version 2.4", Date: time.Now().AddDate(0, 0, 12).Format(time.DateOnly)}, nil
	}
	return router.Must(router.Tree{"releases": router.Tree{"next": procedure.Query(procedure.New(), next)}})
}

// Builds returns the service that runs checks.
func Builds() *router.Router {
	latest := func(_ context.Context, in Branch) (Build, error) {
		return Build{Branch: in.Name, Passed: 128}, nil
	}
	return router.Must(router.Tree{"builds": router.Tree{"latest": procedure.Query(procedure.New(), latest)}})
}
