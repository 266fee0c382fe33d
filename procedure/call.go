package procedure

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"time"
	"unicode"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
)

// An Identity says who the caller is. Auth steps set it, for the steps after them to go by.
type Identity struct {
	// Subject tells this caller from every other, as a user id does.
	Subject string
	Roles   []string
	// Expires is when the credentials stop being good, which ends a subscription
	// with [Unauthorized]. The zero value is never.
	Expires time.Time
}

// A Call is one run of a procedure, on any transport. It is safe for concurrent use.
//
//nolint:unused // package opaque reaches the state, through a promoted method
type Call struct{ callState }

type callState = opaque.Handle[core.Call] //nolint:unused // see above

// CallOf returns the call that ctx belongs to, or nil outside one.
func CallOf(ctx context.Context) *Call {
	if c := core.CallOf(ctx); c != nil {
		return c.Host.Public().(*Call)
	}
	return nil
}

// Path returns the procedure's dotted path, such as "users.get".
func (c *Call) Path() string { return opaque.Open(c).Path }

// Kind returns the procedure's kind.
func (c *Call) Kind() Kind { return Kind(opaque.Open(c).Kind) }

// Streams reports whether the result is sent while the steps run, so that next returns a nil
// result. That is so for a subscription, a streaming mutation and a download.
func (c *Call) Streams() bool { return opaque.Open(c).Streams }

// Logger returns a logger that adds the request id and path. It writes wherever the router's logs go.
func (c *Call) Logger() *slog.Logger { return opaque.Open(c).Slog() }

// RequestID returns the request's X-Request-ID, or the one made for it. Calls on one socket or in one batch share it.
func (c *Call) RequestID() string { return opaque.Open(c).RequestID }

// Header returns the request's headers; on a WebSocket, those of the upgrade.
// Other calls may share them, so they must not be changed.
func (c *Call) Header() http.Header { return opaque.Open(c).Header }

// ClientAddr returns the caller's address, as seen through the router's trusted
// proxies. It is the zero Addr where there is none, as on a Unix socket.
func (c *Call) ClientAddr() netip.Addr { return opaque.Open(c).Addr }

// Identity returns who the caller is. It reports false if no step so far has found out.
func (c *Call) Identity() (Identity, bool) {
	auth := opaque.Open(c).Auth()
	return Identity(auth.Identity), auth.Identified
}

// SetIdentity records who the caller is. An auth step that finds no credentials
// sets the zero Identity, which tells caches that the reply depends on them.
func (c *Call) SetIdentity(id Identity) {
	identified := id.Subject != "" || len(id.Roles) > 0 || !id.Expires.IsZero()
	opaque.Open(c).SetAuth(core.Auth{Identity: core.Identity(id), Identified: identified, Checked: true})
}

// Input returns the input, as the handler's type. The first use decodes and validates
// it, so middleware that asks gives up the saving on callers whom later steps refuse.
// Return its error as it is.
func (c *Call) Input() (any, error) { return opaque.Open(c).Host.Input() }

// AfterSuccess runs f once the call has succeeded, for what must follow a commit, such as a
// notification. That is after the outermost step has returned, and before the reply is sent,
// or a stream's end. Functions run in the order added. Their context doesn't end with the caller,
// and has the request's values but not those that steps added. A panic is only logged.
//
// f doesn't run for a failure, for a replay under an Idempotency-Key, or for an attempt that a
// step retried. A crash can lose it. In a transaction of package postgres, it follows the outermost commit.
func (c *Call) AfterSuccess(f func(context.Context)) {
	if f != nil {
		opaque.Open(c).AfterSuccess(f)
	}
}

// SetHeader sets a response header, which is sent with an error too. It fails where
// the header can't be delivered: on a socket, in a streamed batch, or once a stream has
// started. It also refuses control characters, and headers that the transport owns, such as Cache-Control.
// A value for Vary is added to the earlier ones.
func (c *Call) SetHeader(name, value string) error {
	if err := checkHeader(name, value); err != nil {
		return err
	}
	name = http.CanonicalHeaderKey(name)
	switch name {
	case "Cache-Control", "Etag":
		return fmt.Errorf("the header %s comes from the procedure's cache policy; use procedure.WithCache", name)
	case "Set-Cookie":
		return fmt.Errorf("use SetCookie for the header %s", name)
	case "Content-Type", "Content-Length", "Content-Encoding", "Transfer-Encoding", "Connection", "X-Request-Id":
		return fmt.Errorf("the header %s belongs to the transport", name)
	}
	return opaque.Open(c).SetHeader(name, value)
}

// checkHeader refuses what HTTP can't carry. net/http would drop or change it in silence, and a proxy refuse the reply.
func checkHeader(name, value string) error {
	notInName := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r) }
	if name == "" || strings.ContainsFunc(name, notInName) {
		return fmt.Errorf("%q is no valid name for a header", name)
	}
	notInValue := func(r rune) bool { return unicode.IsControl(r) && r != '\t' }
	if strings.ContainsFunc(value, notInValue) {
		return fmt.Errorf("the value for the header %s has a control character; escape it first", name)
	}
	return nil
}

// SetCookie adds a cookie to the response. It fails where [Call.SetHeader] does, and for an invalid cookie.
func (c *Call) SetCookie(cookie *http.Cookie) error {
	if err := cookie.Valid(); err != nil {
		return err
	}
	return opaque.Open(c).SetHeader("Set-Cookie", cookie.String())
}
