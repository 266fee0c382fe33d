package procedure

import (
	"cmp"
	"fmt"
	"time"

	"github.com/treerpc/treerpc/internal/core"
)

// An Option changes one procedure. One that doesn't fit the procedure's kind is reported when the router is made.
type Option func(*core.Options)

// WithDescription describes the procedure in generated clients, schemas and the explorer.
// Without it, generators use the handler's doc comment.
func WithDescription(text string) Option {
	return func(o *core.Options) { o.Description = text }
}

// WithDeprecation marks the procedure as deprecated. The note says what to use instead. Calls still work.
func WithDeprecation(note string) Option {
	return func(o *core.Options) { o.Deprecation = cmp.Or(note, "This procedure is deprecated.") }
}

// WithErrors declares errors that the procedure may return, so that generated
// clients can tell them apart. The type of an error's Details becomes the type of
// that code's details; details of any other type are logged and left out of the reply.
func WithErrors(errs ...*Error) Option {
	return func(o *core.Options) {
		for _, err := range errs {
			o.Errors = append(o.Errors, err)
		}
	}
}

// A CachePolicy says who may keep a query's reply, and for how long. Durations are rounded down to seconds.
type CachePolicy struct {
	// Public lets shared caches, such as a CDN, keep the reply. A reply
	// stays private all the same if the call had an identity or set a cookie.
	Public bool
	// MaxAge is how long the reply may be used without asking again.
	MaxAge time.Duration
	// StaleWhileRevalidate is how much longer it may be used while a fresh one is fetched.
	StaleWhileRevalidate time.Duration
}

// WithCache sets the Cache-Control of a query's successful GET replies.
// The default is "private, no-cache": the browser keeps the reply but checks its ETag each time.
func WithCache(policy CachePolicy) Option {
	return func(o *core.Options) { o.Cache = new(core.Cache(policy)) }
}

// WithIdempotency makes a mutation run once for each Idempotency-Key header and
// caller. A repeat passes through every step, then gets the first reply; with
// another input it gets [Conflict]. Generated clients send a key and retry such mutations.
//
// The outcome is recorded once the outermost step has returned, so a commit that fails is not replayed as a
// success. Errors are replayed too, since the handler may have had effects. Only its own [Unavailable] and
// [RateLimited] free the key, and not those of a publish: return them when nothing was done.
// The context of the steps and the handler keeps its deadline, but doesn't end when the caller hangs up.
func WithIdempotency() Option {
	return func(o *core.Options) { o.Idempotent = true }
}

// WithMaxUpload limits the whole request of a mutation that takes files to n bytes. The default is 32 MiB.
// Past it, the call is [PayloadTooLarge]. An upload waits on disk, in [os.TempDir], until the call has ended.
func WithMaxUpload(n int64) Option {
	return func(o *core.Options) {
		o.MaxUpload = n
		if n <= 0 {
			o.Mistakes = append(o.Mistakes, fmt.Errorf("WithMaxUpload must be positive, not %d", n))
		}
	}
}

// WithPositions declares that every event of a subscription has a position, as
// those from a topic or [Stream.SendAt] do. [Stream.Send] then fails.
//
// Native clients resume either way. tRPC clients need it, because an event
// with a position has another type there.
func WithPositions() Option {
	return func(o *core.Options) { o.Positions = true }
}
