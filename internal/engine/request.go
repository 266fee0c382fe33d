package engine

import (
	"crypto/tls"
	"encoding/binary"
	"encoding/hex"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"net/url"
	"reflect"
	"time"

	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
)

// A Request is all that a transport knows of one call.
type Request struct {
	Transport string // names the protocol in telemetry
	ID        string
	Header    http.Header
	Addr      netip.Addr

	// These are the HTTP request's, or the upgrade's, for middleware.HTTP. They are zero where there is none.
	Host string
	URL  *url.URL
	TLS  *tls.ConnectionState
	// Routed is that request itself, for the path values that a mux has set. A detached socket doesn't keep it.
	Routed *http.Request

	// JSON is the input, past schema.CleanText; empty means none. It isn't kept after the call.
	JSON []byte
	// Decode replaces JSON for another encoding. It sets v, a zero value of t, and records faults with
	// the checker. Its error is a schema.ParseError for malformed input.
	Decode func(c *schema.Checker, t *schema.Type, v reflect.Value) error
	// Rewrite, unless it is nil, turns JSON that is not empty into what is decoded.
	Rewrite Rewrite
	// Upload replaces JSON for an input that comes with files.
	Upload *Upload

	Format         *core.Format // of the result or events; nil is JSON
	Budget         Budget       // nil unless the call shares a connection with others
	IdempotencyKey string
	BatchPosition  int // gives each call of a batch the key to itself
	LastEventID    string
	// StartAfter starts a streaming mutation's sink once the handler has been silent
	// for that long, so that the transport can send keep-alives. Zero means never.
	StartAfter time.Duration

	Mode         schema.Mode // in which JSON is read
	ReplyHeaders bool        // the transport can deliver response headers
	Patches      bool        // the subscriber takes patches in place of a live query's values

	ownAuthorization bool // the header isn't the one that HTTP middleware saw
}

// A Rewrite turns a dialect's JSON into the native form, once the steps have passed. It spends what
// it allocates from budget, and may stop once that refuses. Its error is one of package schema's.
type Rewrite func(text []byte, budget *schema.Checker) ([]byte, error)

// SetAuthorization replaces that header for this request alone. Other calls on its socket share the old headers.
func (r *Request) SetAuthorization(value string) {
	if value != r.Header.Get("Authorization") {
		r.ownAuthorization = true
	}
	r.Header = maps.Clone(r.Header)
	r.Header.Set("Authorization", value)
}

// MarkOwnAuthorization says that the request's Authorization is not the one that HTTP middleware saw.
func (r *Request) MarkOwnAuthorization() { r.ownAuthorization = true }

// HasOwnAuthorization reports whether the call brought an Authorization other than its connection's.
func (r *Request) HasOwnAuthorization() bool { return r.ownAuthorization }

// NewRequestID returns an id for a request that came without one.
func NewRequestID() string {
	var random [12]byte
	binary.LittleEndian.PutUint64(random[:], rand.Uint64())
	binary.LittleEndian.PutUint32(random[8:], rand.Uint32())
	var text [2 * len(random)]byte
	hex.Encode(text[:], random[:])
	return string(text[:])
}

// Meta is what a call adds to an HTTP reply besides its body.
type Meta struct {
	Header http.Header // set by the handler and middleware; may be nil
	Cache  *core.Cache // the policy, made private for a signed-in caller; nil if there is none
	Auth   bool        // an auth step ran
}

// A Reply is the outcome of a query or mutation.
type Reply struct {
	Meta
	Body    []byte   // the dst given to Call, followed by the result unless the call failed
	Failure *Failure // nil for success
}
