// Package core holds the state behind the public types of package procedure,
// which the engine, middleware and pubsub reach through package opaque.
package core

import (
	"reflect"
	"time"
)

// A Procedure is what procedure.Query, Mutation and Subscription record. H is procedure.Handler.
type Procedure[H any] struct {
	Options
	Kind    string
	In, Out reflect.Type
	Func    any // the user's function, whose doc comment generators look up
	Steps   []func(H) H
	Handler H
}

// Options holds what a procedure's options set.
type Options struct {
	Description string
	Deprecation string // why, and what to use instead; empty unless deprecated
	Cache       *Cache
	Errors      []error // each a *procedure.Error
	Idempotent  bool
	Positions   bool    // every event has one
	Mistakes    []error // reported when the router is made
}

// Cache is procedure.CachePolicy.
type Cache struct {
	Public               bool
	MaxAge               time.Duration
	StaleWhileRevalidate time.Duration
}
