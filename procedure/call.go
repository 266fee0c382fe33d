package procedure

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"time"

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
type Call opaque.Handle[core.Call]

// CallOf returns the call that ctx belongs to, or nil outside one.
func CallOf(ctx context.Context) *Call {
	if c := core.CallOf(ctx); c != nil {
		return (*Call)(&c.Handle)
	}
	return nil
}

// Path returns the procedure's dotted path, such as "users.get".
func (c *Call) Path() string { return opaque.Open(c).Path }

// Kind returns the procedure's kind.
func (c *Call) Kind() Kind { return Kind(opaque.Open(c).Kind) }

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

// SetHeader sets a response header, which is sent with an error too. It fails where
// the header can't be delivered: on a socket, in a streamed batch, or once a stream has
// started. It also refuses headers that the transport owns, such as Cache-Control.
// A value for Vary is added to the earlier ones.
func (c *Call) SetHeader(name, value string) error {
	switch name = http.CanonicalHeaderKey(name); name {
	case "Cache-Control", "Etag":
		return fmt.Errorf("the header %s comes from the procedure's cache policy; use procedure.WithCache", name)
	case "Set-Cookie":
		return fmt.Errorf("use SetCookie for the header %s", name)
	case "Content-Type", "Content-Length", "Content-Encoding", "Transfer-Encoding", "Connection", "X-Request-Id":
		return fmt.Errorf("the header %s belongs to the transport", name)
	case "Vary":
		return opaque.Open(c).EditReply(func(h http.Header) { h.Add(name, value) })
	}
	return opaque.Open(c).EditReply(func(h http.Header) { h.Set(name, value) })
}

// SetCookie adds a cookie to the response. It fails where [Call.SetHeader] does, and for an invalid cookie.
func (c *Call) SetCookie(cookie *http.Cookie) error {
	if err := cookie.Valid(); err != nil {
		return err
	}
	return opaque.Open(c).EditReply(func(h http.Header) { h.Add("Set-Cookie", cookie.String()) })
}
