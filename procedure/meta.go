package procedure

import (
	"errors"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
)

// WithMeta attaches a fact to the procedure, such as the permission that it needs. Middleware reads it
// with [MetaOf], by its type, so give each kind of fact a type of its own. Clients never see it.
func WithMeta(value any) Option {
	return func(o *core.Options) {
		if value == nil {
			o.Mistakes = append(o.Mistakes, errors.New("WithMeta was given nil"))
			return
		}
		o.Meta = append(o.Meta, value)
	}
}

// MetaOf returns the T that the call's procedure was given with [WithMeta], or the last of several.
// It reports false if there is none, or call is nil.
func MetaOf[T any](call *Call) (T, bool) {
	if call == nil {
		var zero T
		return zero, false
	}
	return core.MetaOf[T](opaque.Open(call).Options)
}
