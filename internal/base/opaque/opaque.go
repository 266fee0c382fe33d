// Package opaque lets a public type hide state that our own packages share.
//
// A public type is declared as a Handle. Users see its methods and nothing
// else, while transports and generators open it. So no seam between our
// packages has to be exported, and kept for good.
package opaque

// A Handle holds a *T where only this module can reach it.
type Handle[T any] struct{ p *T }

// Seal returns a handle to p.
func Seal[T any](p *T) Handle[T] { return Handle[T]{p} }

// Open returns what h holds. H is a type declared as a Handle.
func Open[T any, H ~struct{ p *T }](h *H) *T { return Handle[T](*h).p }
