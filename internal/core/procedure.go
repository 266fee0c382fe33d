// Package core holds the state behind the public types of package procedure,
// which the engine, middleware and pubsub reach through package opaque.
package core

import (
	"reflect"
	"slices"
	"time"
)

// A Procedure is what procedure.Query, Mutation and Subscription record. H is procedure.Handler.
type Procedure[H any] struct {
	Options
	Kind    string
	Streams bool // the handler sends values of Out on a Stream, and returns none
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
	Positions   bool    // every event has a position
	MaxUpload   int64   // in bytes; zero until the engine fills in the default
	Meta        []any   // the values given to WithMeta
	Mistakes    []error // reported when the router is made

	// Where Query, Mutation or the like was called, for generators. File is empty for a service's method.
	File string
	Line int
}

// MetaOf returns the last value given to procedure.WithMeta that is a T.
func MetaOf[T any](o *Options) (T, bool) {
	for _, value := range slices.Backward(o.Meta) {
		if typed, ok := value.(T); ok {
			return typed, true
		}
	}
	var zero T
	return zero, false
}

// Cache is procedure.CachePolicy.
type Cache struct {
	Public               bool
	MaxAge               time.Duration
	StaleWhileRevalidate time.Duration
}
