// Package engine is the inside of a router: the one path that every call takes.
//
// A transport gets it with opaque.Open(router), asks [Engine.Find] for a procedure, and goes by
// its [Shape]: it hands a [Request] to [Engine.Call], [Engine.Subscribe] or [Engine.Download].
// Middleware, decoding, panic recovery, error sanitising and logging happen here, in this order:
//
//	steps, outermost first → decode and check → claim the key → handler → steps return
//	  → encode → record the outcome → AfterSuccess functions → reply
//
// The engine knows no wire protocol.
package engine

import (
	"time"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// Config holds a router's settings. See the options of package router.
type Config struct {
	core.Loggers
	Validator  *schema.Validator
	Middleware []procedure.Middleware
	MapError   func(error) *procedure.Error

	Limits
	Network

	Store     Store
	Retention time.Duration
}

// An Engine runs the procedures of one tree. It is safe for concurrent use.
type Engine struct {
	Config
	lifecycle

	sorted        []*Procedure
	byPath        map[string]*Procedure
	subscriptions registry
	misses        misses
	keys          keyState
}

// Procedures returns every procedure, sorted by the segments of its path. The slice must not be changed.
func (e *Engine) Procedures() []*Procedure { return e.sorted }
