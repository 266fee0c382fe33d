// Package router checks a tree of procedures once, and runs calls on it for every transport.
//
// A [Router] holds what transports share: the logger, limits, origins, trusted
// proxies and the lifecycle. Serve it with package httpadapter or a dialect, or
// call it in process with [Call] and [Subscribe].
package router

import (
	"context"
	"iter"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// A Tree names procedures and further trees. A package can return one as its part of a larger tree.
type Tree = procedure.Tree

// A Router is a checked tree with its settings. It is safe for concurrent use,
// and later changes to the tree don't reach it.
//
//nolint:unused // package opaque reaches the state, through a promoted method
type Router struct{ state }

type state = opaque.Handle[engine.Engine] //nolint:unused // see above

// New checks the tree and the options. Its error lists every mistake, each with the procedure's path.
func New(tree Tree, opts ...Option) (*Router, error) {
	c := defaults()
	option.Apply(&c, opts)
	if c.Origins["*"] && c.Credentials {
		c.refuse(`WithCredentials and the origin "*" would let every site act as your users; list the origins`)
	}
	e, err := engine.New(tree, c.Config)
	if err := engine.Locate("router", append(c.mistakes, err)...); err != nil {
		return nil, err
	}
	return opaque.New[Router](e), nil
}

// Must is [New], but panics with its error.
func Must(tree Tree, opts ...Option) *Router {
	r, err := New(tree, opts...)
	if err != nil {
		panic(err)
	}
	return r
}

// Procedures yields the dotted path and the kind of each procedure, sorted by name at each level.
func (r *Router) Procedures() iter.Seq2[string, procedure.Kind] {
	return func(yield func(string, procedure.Kind) bool) {
		for _, p := range opaque.Open(r).Procedures() {
			if !yield(p.Path, p.Kind) {
				return
			}
		}
	}
}

// MetaOf returns the T that the procedure at a dotted path was given with [procedure.WithMeta].
// It reports false if there is none, or no such procedure. With [Router.Procedures],
// a test can check that every procedure declares one.
func MetaOf[T any](r *Router, path string) (T, bool) {
	p, failure := opaque.Open(r).Lookup(path)
	if failure != nil {
		var zero T
		return zero, false
	}
	return core.MetaOf[T](p.Options)
}

// EndSubscriptions ends a subject's subscriptions on this router with UNAUTHORIZED, as
// on sign-out. Revoke the credentials first: clients try once more with fresh ones.
// It doesn't wait for the handlers to return, and doesn't reach other instances.
func (r *Router) EndSubscriptions(subject string) { opaque.Open(r).EndSubscriptions(subject) }

// Shutdown drains every transport, for good. It refuses new calls with UNAVAILABLE, lets
// queries and mutations finish, with any [Call] that they make, and closes streams and sockets
// so that clients reconnect and resume. It returns when all are gone. If ctx ends first,
// it drops the remaining sockets and returns the context's error.
//
// It leaves listeners to their owners. Call it before http.Server.Shutdown,
// which ignores WebSockets and would wait for event streams for ever.
func (r *Router) Shutdown(ctx context.Context) error { return opaque.Open(r).Shutdown(ctx) }
