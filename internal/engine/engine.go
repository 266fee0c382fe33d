// Package engine is the inside of a router: the one path that every call takes.
//
// A transport gets it with opaque.Open(router), looks a procedure up, and hands
// [Engine.Call] or [Engine.Subscribe] a [Request]. Middleware, decoding, panic
// recovery, error sanitising and logging happen here. It knows no wire protocol.
package engine

import (
	"time"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// Config holds a router's settings. See the options of package router.
type Config struct {
	Logger     zerolog.Logger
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
}

// Procedures returns every procedure, sorted by the segments of its path. The slice must not be changed.
func (e *Engine) Procedures() []*Procedure { return e.sorted }

// Lookup returns the procedure at a dotted path.
func (e *Engine) Lookup(path string) (*Procedure, *Failure) {
	if p := e.byPath[path]; p != nil {
		return p, nil
	}
	return nil, Fail(procedure.NotFound, "No procedure at %s", Quote(path))
}
