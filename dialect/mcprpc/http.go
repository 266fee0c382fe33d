package mcprpc

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/treerpc/treerpc/internal/base/pool"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/cursor"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// maxEnvelope limits what a message holds besides a tool's arguments.
// The SDK decodes that into maps, where the router's limit on decoded size doesn't reach.
const maxEnvelope = 64 << 10

// A handler applies the router's rules for HTTP to a request, and then leaves the protocol to the SDK.
type handler struct {
	engine *engine.Engine
	tools  map[string]*engine.Procedure // by their names as tools
	sdk    http.Handler
}

// An exchange is what a tool call needs of its HTTP request. The SDK passes it on as a value of the context.
//
// A request holds one message, so one goroutine of the SDK's uses the exchange. That goroutine is the one that
// writes the reply afterwards, and the SDK waits for it before the handler returns.
type exchange struct {
	ctx     context.Context // the request's; the SDK's own doesn't end when the caller leaves
	request engine.Request
	header  http.Header // the reply's
}

type exchangeKey struct{}

func exchangeOf(ctx context.Context) *exchange { return ctx.Value(exchangeKey{}).(*exchange) }

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	request, ok := web.Begin(h.engine, w, r, "mcp")
	if !ok {
		return
	}
	if failure := h.checkOrigin(r, &request); failure != nil {
		refuse(w, failure)
		return
	}
	in := pool.Get()
	defer in.Release()
	message, failure := h.readMessage(w, r, in)
	if failure != nil {
		refuse(w, failure)
		return
	}

	x := &exchange{ctx: r.Context(), request: request, header: w.Header()}
	inner := r.Clone(context.WithValue(r.Context(), exchangeKey{}, x))
	inner.Body = io.NopCloser(bytes.NewReader(message))
	inner.Header.Set("Content-Type", web.JSON) // the SDK doesn't know the doubled type that some clients send
	h.sdk.ServeHTTP(w, inner)
}

// checkOrigin refuses a page on an origin that isn't listed, as MCP requires.
func (h *handler) checkOrigin(r *http.Request, request *engine.Request) *engine.Failure {
	origin := r.Header.Get("Origin")
	if origin != "" && mayBeRebound(r) && !web.OriginListed(h.engine, origin) {
		return engine.Fail(procedure.Forbidden,
			"The origin %s is not allowed on a loopback address; the server must list it", engine.Quote(origin))
	}
	return web.CheckOrigin(h.engine, r, request)
}

// mayBeRebound reports whether r has reached a loopback address under a name that isn't one. A site can point
// its own name there, and its pages then look like our own. A proxy on the same machine gives the same picture.
func mayBeRebound(r *http.Request) bool {
	local, known := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	return known && isLoopback(local.String()) && !isLoopback(r.Host)
}

func isLoopback(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// readMessage returns the request's one JSON-RPC message, which lies in buf.
func (h *handler) readMessage(w http.ResponseWriter, r *http.Request, buf *pool.Buffer) ([]byte, *engine.Failure) {
	if r.Method != http.MethodPost {
		return nil, web.WrongMethod(w, r, http.MethodPost)
	}
	message, failure := web.ReadJSON(h.engine, r, buf)
	if failure != nil {
		return nil, failure
	}
	if bytes.HasPrefix(bytes.TrimSpace(message), []byte("[")) {
		return nil, engine.Fail(procedure.BadRequest, "JSON-RPC batches are not supported; send one message in a request")
	}

	var method string
	var params, arguments []byte
	err := schema.Members(message, h.engine.MaxDepth, func(name, value []byte) {
		switch string(name) {
		case "method":
			method, _ = schema.Unquote(value)
		case "params":
			params = value
		}
	})
	if err != nil {
		return nil, engine.Malformed(err)
	}
	if method == "tools/call" {
		arguments = cursor.Member(params, "arguments")
	}
	if len(message)-len(arguments) > maxEnvelope {
		return nil, engine.Fail(procedure.PayloadTooLarge,
			"Apart from a tool's arguments, the message is over the limit of %d bytes", maxEnvelope)
	}
	return message, nil
}

// refuse answers a request that holds no usable message, so the JSON-RPC error has no id.
func refuse(w http.ResponseWriter, failure *engine.Failure) {
	code := int64(jsonrpc.CodeInvalidRequest)
	if failure.Code == procedure.ParseError {
		code = jsonrpc.CodeParseError
	}
	body := []byte(`{"jsonrpc":"2.0","id":null,"error":{"code":`)
	body = strconv.AppendInt(body, code, 10)
	body = append(body, `,"message":`...)
	body = schema.AppendString(body, failure.Message)
	body = append(body, "}}"...)
	web.Write(w, failure.Status, web.JSON, body)
}
