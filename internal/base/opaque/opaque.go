// Package opaque lets a public type hide state that our own packages share.
//
// A public type embeds a Handle under an unexported alias. Users see its methods
// and nothing else, while transports and generators open it. So no seam between
// our packages has to be exported, and kept for good.
package opaque

// A Handle holds a *T where only this module can reach it.
type Handle[T any] struct{ p *T }

//nolint:unused // it is called through Holder
func (h *Handle[T]) handle() *Handle[T] { return h }

// A Holder is a pointer to a type that embeds a Handle.
type Holder[T any] interface{ handle() *Handle[T] }

// New returns a new H, a type that embeds a Handle, holding p.
func New[H, T any, P interface {
	*H
	Holder[T]
}](p *T) *H {
	h := new(H)
	Set(P(h), p)
	return h
}

// Set makes h hold p.
func Set[T any](h Holder[T], p *T) { h.handle().p = p }

// Open returns what h holds.
func Open[T any](h Holder[T]) *T { return h.handle().p }
