package engine

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A Request is all that a transport knows of one call.
type Request struct {
	Transport string // names the protocol in telemetry
	ID        string
	Header    http.Header
	Addr      netip.Addr

	// JSON is the input, past schema.CleanText; empty means none. It isn't kept after the call.
	JSON []byte
	Mode schema.Mode
	// Decode replaces JSON for another encoding. It sets v, a zero value of t, and records faults with
	// the checker. Its error is a schema.ParseError for malformed input.
	Decode func(c *schema.Checker, t *schema.Type, v reflect.Value) error

	Format         *core.Format // of the result or events; nil is JSON
	ReplyHeaders   bool         // the transport can deliver response headers
	IdempotencyKey string
	BatchPosition  int // gives each call of a batch the key to itself
	LastEventID    string
}

// SetAuthorization replaces that header for this request alone. Other calls on its socket share the old headers.
func (r *Request) SetAuthorization(value string) {
	r.Header = maps.Clone(r.Header)
	r.Header.Set("Authorization", value)
}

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
	Cache  *core.Cache // the policy, made private where it must be; nil if there is none
	Auth   bool        // an auth step ran
}

// A Reply is the outcome of a query or mutation.
type Reply struct {
	Meta
	Body    []byte   // the dst given to Call, followed by the result unless the call failed
	Failure *Failure // nil for success
}

// A call is the engine's state for one run of a procedure.
type call struct {
	core.Call
	engine       *Engine
	procedure    *Procedure
	request      Request
	subscription *subscription
	inFlight     atomic.Bool // it is a query or mutation, and Shutdown is waiting for it

	decodeOnce sync.Once
	input      any
	inputErr   error
}

func callOf(public *procedure.Call) *call { return opaque.Open(public).Host.(*call) }

func (c *call) public() *procedure.Call { return (*procedure.Call)(&c.Handle) }

func (e *Engine) newCall(ctx context.Context, p *Procedure, req *Request) *call {
	c := &call{engine: e, procedure: p, request: *req}
	c.Context, c.Host, c.Handle, c.Fallback = ctx, c, opaque.Seal(&c.Call), &e.Logger
	c.Path, c.Kind = p.Path, string(p.Kind)
	c.Transport, c.RequestID, c.Header, c.Addr = req.Transport, req.ID, req.Header, req.Addr
	if req.Format == nil {
		c.request.Format = core.JSON
	}
	if req.ReplyHeaders {
		c.OpenReply()
	}
	return c
}

// Call runs a query or mutation on this goroutine, and appends its encoded result to dst. It never panics.
func (e *Engine) Call(ctx context.Context, p *Procedure, req *Request, dst []byte) Reply {
	draining := e.hold()
	defer e.Release()
	if draining && !e.withinCall(ctx) {
		return Reply{Body: dst, Failure: ShuttingDown}
	}

	c := e.newCall(ctx, p, req)
	c.inFlight.Store(true)
	result, err := p.chain(&c.Call, c.public())
	c.inFlight.Store(false)
	c.dropInput()
	reply := Reply{Meta: c.meta()}
	if err == nil {
		reply.Body, err = c.request.Format.Encode(dst, p.Out, result)
	}
	if err != nil {
		reply.Body, reply.Failure = dst, c.fail(err)
	}
	return reply
}

// withinCall reports whether ctx is that of a call in flight, which can't finish unless the calls that it makes may run.
func (e *Engine) withinCall(ctx context.Context) bool {
	outer := core.CallOf(ctx)
	if outer == nil {
		return false
	}
	c := outer.Host.(*call)
	return c.engine == e && c.inFlight.Load()
}

func (c *call) meta() Meta {
	auth := c.Auth()
	meta := Meta{Header: c.CloseReply(), Cache: c.procedure.Cache, Auth: auth.Checked}
	if meta.Cache != nil && meta.Cache.Public && (auth.Identified || meta.Header["Set-Cookie"] != nil) {
		meta.Cache = new(*meta.Cache)
		meta.Cache.Public = false
	}
	return meta
}

var errExpired = procedure.Errorf(procedure.Unauthorized, "The credentials have expired")

// run is the last step of every chain: all middleware has passed, and the handler is next.
func (c *call) run(ctx context.Context, handler procedure.Handler) (any, error) {
	identity := c.Auth().Identity
	if !identity.Expires.IsZero() && !time.Now().Before(identity.Expires) {
		return nil, errExpired
	}
	if _, err := c.Input(); err != nil {
		return nil, err
	}
	if c.subscription != nil {
		return nil, c.subscription.run(ctx, identity, handler)
	}
	return handler(ctx, c.public())
}

// Input implements core.Host.
func (c *call) Input() (any, error) {
	c.decodeOnce.Do(func() {
		c.input, c.inputErr = c.decode()
		c.request.JSON, c.request.Decode = nil, nil
	})
	return c.input, c.inputErr
}

var errCallOver = errors.New("the input was first asked for after the call had ended")

// dropInput lets the transport reuse the input's bytes, whatever goroutines middleware has left behind.
func (c *call) dropInput() {
	c.decodeOnce.Do(func() { c.inputErr = errCallOver })
}

func (c *call) decode() (input any, err error) {
	defer core.Recover(&err)
	e, t := c.engine, c.procedure.In
	v := reflect.New(t.Go).Elem()
	if c.request.Decode != nil {
		checker := schema.Checker{Validator: e.Validator, MaxFaults: e.MaxFaults}
		if err = c.request.Decode(&checker, t, v); err == nil {
			err = checker.Err()
		}
	} else if t.Kind != schema.None || len(c.request.JSON) > 0 {
		decoder := schema.Decoder{Mode: c.request.Mode, Validator: e.Validator, MaxDepth: e.MaxDepth, MaxFaults: e.MaxFaults}
		err = decoder.Decode(c.request.JSON, t, v)
	}
	if err != nil {
		return nil, inputError(err)
	}
	return v.Interface(), nil
}

func inputError(err error) error {
	if malformed, ok := errors.AsType[schema.ParseError](err); ok {
		return &procedure.Error{Code: procedure.ParseError, Message: string(malformed)}
	}
	found, ok := errors.AsType[schema.Faults](err)
	if !ok {
		return err
	}
	faults := make([]procedure.Fault, len(found))
	for i, f := range found {
		faults[i] = procedure.Fault(f)
	}
	return procedure.Invalid(faults...)
}
